"""Where neurofix, and the tools that it runs, keep what they can build again."""

import fcntl
import hashlib
import logging
import os
import shutil
import tempfile
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path

from neurofix.fixedpoint.errors import require

log = logging.getLogger(__name__)


def is_writable(folder: Path) -> bool:
    """Makes the folder if need be."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _users_cache() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111 - it never raises


def lasting_cache() -> Path:
    """neurofix's own folder, whether or not it can be written."""
    return Path(os.environ.get("NEUROFIX_CACHE") or _users_cache() / "neurofix").resolve()


def writable_cache() -> Path:
    """`lasting_cache`, or else a folder that lasts as long as this process."""
    if is_writable(folder := lasting_cache()):
        return folder
    require(not os.environ.get("NEUROFIX_CACHE"), f"cannot write to the cache {folder}; set NEUROFIX_CACHE to another")
    return Path(_passing_cache().name)


@cache
def _passing_cache() -> tempfile.TemporaryDirectory[str]:
    log.warning("there is no writable cache folder, so everything is built anew each time; set NEUROFIX_CACHE to one")
    return tempfile.TemporaryDirectory(prefix="neurofix-")


def tool_environment() -> dict[str, str]:
    """For Yosys, nextpnr and zig, which fail if they cannot write to the user's cache."""
    moved = {} if is_writable(_users_cache()) else {"XDG_CACHE_HOME": str(writable_cache() / "tools")}
    return {**os.environ, **moved}


def cached_folder(kind: str, inputs: Iterable[str | bytes], build: Callable[[Path], None]) -> Path:
    """The folder that `build` fills from these inputs. It appears whole or not at all, and is built only once."""
    digest = hashlib.sha256()
    for item in inputs:
        digest.update(hashlib.sha256(item.encode() if isinstance(item, str) else item).digest())
    name = f"sim/{kind}-{digest.hexdigest()[:24]}"
    if (folder := lasting_cache() / name).is_dir():
        return folder
    folder = writable_cache() / name
    folder.parent.mkdir(exist_ok=True)
    with folder.with_suffix(".lock").open("w") as lock:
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
