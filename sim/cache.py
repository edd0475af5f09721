"""Build products, kept by their inputs' content in the user's cache folder."""

import fcntl
import hashlib
import os
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path

from neurofix.fixedpoint.errors import InputError


def cached_folder(kind: str, inputs: Iterable[str | bytes], build: Callable[[Path], None]) -> Path:
    """The folder that `build` fills from these inputs. It appears whole or not at all, and is built only once."""
    digest = hashlib.sha256()
    for item in inputs:
        digest.update(hashlib.sha256(item.encode() if isinstance(item, str) else item).digest())
    default = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "neurofix"
    root = Path(os.environ.get("NEUROFIX_CACHE") or default).resolve()
    folder = root / "sim" / f"{kind}-{digest.hexdigest()[:24]}"
    if folder.is_dir():
        return folder
    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        lock = folder.with_suffix(".lock").open("w")
    except OSError as error:
        raise InputError(f"cannot write to the cache {root} ({error.strerror}); set NEUROFIX_CACHE") from error
    with lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.is_dir():
            partial = folder.with_suffix(".partial")
            shutil.rmtree(partial, ignore_errors=True)
            partial.mkdir()
            try:
                build(partial)
                partial.rename(folder)
            finally:
                shutil.rmtree(partial, ignore_errors=True)
    return folder
