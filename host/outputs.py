"""Writing files so that an interrupt or a full disk leaves the previous ones whole."""

import os
import secrets
from collections.abc import Mapping
from pathlib import Path

from neurofix.fixedpoint.errors import InputError, require


def write_files(files: Mapping[Path, str | bytes]) -> None:
    """Write every file beside its target first, and rename them only once all are complete."""
    staged: dict[Path, Path] = {}
    target = Path()
    try:
        for target, content in files.items():
            require(not target.is_dir(), f"cannot write {target}: it is a folder; name a file")
            target.parent.mkdir(parents=True, exist_ok=True)
            staged[target] = target.with_name(f".{target.name}.{secrets.token_hex(4)}.tmp")
            with staged[target].open("xb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
        for target, temporary in staged.items():
            temporary.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None
    finally:
        for temporary in staged.values():
            temporary.unlink(missing_ok=True)
