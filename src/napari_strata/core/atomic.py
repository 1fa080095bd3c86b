"""Writing files and folders so that a failure destroys nothing, and leaves nothing that looks whole."""

import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path

from .claims import claimed

#: In seconds. Windows renames nothing that a virus scanner or an indexer has open for a moment.
_PAUSES = (0.05, 0.2, 0.5, 1.5) if os.name == "nt" else ()


def checked_target(path: str | PathLike[str], overwrite: bool) -> Path:
    target = Path(path).expanduser().resolve()
    if target.exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Choose another name, or ask to overwrite it.")
    return target


def check_writable(target: Path) -> None:
    """Find out before a long run that its result could not be written."""
    with claimed(target):
        pass


def move(source: Path, target: Path) -> None:
    """Rename, in place of a file that may be there."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            os.replace(source, target)
            return
        time.sleep(pause)
    try:
        os.replace(source, target)
    except PermissionError as error:
        raise PermissionError(
            f"{source} cannot be moved to {target} ({error.strerror}). Close the programs that have either open."
        ) from error


def _flush(path: Path) -> None:
    files = [path] if path.is_file() else filter(Path.is_file, path.rglob("*"))
    for file in files:
        with open(file, "r+b") as handle:
            os.fsync(handle.fileno())


def swap_in(new: Path, target: Path) -> None:
    """Move `new` to `target`. What was there is deleted only after that has succeeded."""
    if not target.exists():
        move(new, target)
        return
    if new.is_dir() != target.is_dir():
        raise FileExistsError(f"{target} is a {'folder' if target.is_dir() else 'file'}: choose another name.")
    _flush(new)
    if new.is_file():
        move(new, target)
        return
    aside = Path(tempfile.mkdtemp(prefix=f"{target.name[:80]}.replaced-", dir=target.parent))
    try:
        move(target, aside / target.name)
        move(new, target)
    except BaseException:
        if not target.exists():
            move(aside / target.name, target)
        with suppress(OSError):
            aside.rmdir()
        raise
    shutil.rmtree(aside, ignore_errors=True)


@contextmanager
def writing(path: str | PathLike[str], overwrite: bool) -> Iterator[Path]:
    """Yield a path of the same name in a hidden folder, and move what is written there into place."""
    target = checked_target(path, overwrite)
    with claimed(target) as folder:
        yield folder / target.name
        swap_in(folder / target.name, checked_target(path, overwrite))
