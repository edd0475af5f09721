"""The digest of `csrc/nf_selftest.h`."""

import numpy as np
from numpy.typing import ArrayLike


def digest(values: ArrayLike, value_bytes: int = 4) -> tuple[int, int]:
    """Of integers that take so many bytes each on the device."""
    return digest_words(as_words(values, value_bytes))


def as_words(values: ArrayLike, value_bytes: int) -> ArrayLike:
    stored = np.asarray(values, np.int64).ravel().astype(f"<u{value_bytes}")
    return stored.view("<u4") if value_bytes == 8 else stored.astype("<u4")


def digest_words(words: ArrayLike) -> tuple[int, int]:
    sums = np.cumsum(np.asarray(words, np.uint32), dtype=np.uint32)
    return int(sums[-1]), int(sums.sum(dtype=np.uint32))


def c_digest(pair: tuple[int, int]) -> str:
    return "{{{:#x}u, {:#x}u}}".format(*pair)
