"""Writing files and folders so that a failure destroys nothing, and leaves nothing that looks whole."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path


def checked_target(path: str | PathLike[str], overwrite: bool) -> Path:
    target = Path(path).expanduser().resolve()
    if target.exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Choose another name, or ask to overwrite it.")
    return target


def check_writable(target: Path) -> None:
    """Find out before a long run that its result could not be written."""
    target.parent.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryDirectory(prefix=".unfinished-", dir=target.parent).cleanup()


def _flush(path: Path) -> None:
    files = [path] if path.is_file() else filter(Path.is_file, path.rglob("*"))
    for file in files:
        with open(file, "r+b") as handle:
            os.fsync(handle.fileno())


def swap_in(new: Path, target: Path) -> None:
    """Move `new` to `target`. What was there is deleted only after that has succeeded."""
    if not target.exists():
        new.rename(target)
        return
    if new.is_dir() != target.is_dir():
        raise FileExistsError(f"{target} is a {'folder' if target.is_dir() else 'file'}: choose another name.")
    _flush(new)
    if new.is_file():
        new.replace(target)
        return
    aside = Path(tempfile.mkdtemp(prefix=f"{target.name[:80]}.replaced-", dir=target.parent))
    target.rename(aside / target.name)
    try:
        new.rename(target)
    except BaseException:
        (aside / target.name).rename(target)
        aside.rmdir()
        raise
    shutil.rmtree(aside, ignore_errors=True)


@contextmanager
def writing(path: str | PathLike[str], overwrite: bool) -> Iterator[Path]:
    """Yield a path of the same name in a hidden folder, and move what is written there into place."""
    target = checked_target(path, overwrite)
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".unfinished-", dir=target.parent) as folder:
        yield Path(folder) / target.name
        swap_in(Path(folder) / target.name, checked_target(path, overwrite))
