"""A claim on a path: a hidden folder beside it, to write in, which one process holds at a time.

The system frees the lock of a process that dies, and the next claim in that folder clears away what it left.
"""

import errno
import hashlib
import os
import shutil
import time
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

_PREFIX = ".strata-unfinished-"
_LOCK_FILE = "lock"
_DIGITS = 16
_TRIES, _PAUSE = 5, 0.05
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


def _lock_in(folder: Path) -> FileLock:
    return FileLock(folder / _LOCK_FILE, timeout=0, thread_local=False)


def _empty(folder: Path) -> None:
    for entry in folder.iterdir():
        if entry.is_dir():
            shutil.rmtree(entry, ignore_errors=True)
        elif entry.name != _LOCK_FILE:
            entry.unlink()


def _give_up(folder: Path, lock: FileLock) -> None:
    """Windows deletes no file that is open, so there the lock goes first, and stays if another process has taken it."""
    with suppress(OSError):
        _empty(folder)
        (folder / _LOCK_FILE).unlink()
    is_gone = not (folder / _LOCK_FILE).exists()
    lock.release()
    with suppress(OSError):
        if not is_gone:
            (folder / _LOCK_FILE).unlink(missing_ok=True)
        folder.rmdir()


def _clear_abandoned(parent: Path) -> None:
    for folder in parent.glob(f"{_PREFIX}*"):
        lock = _lock_in(folder)
        with suppress(OSError, NotImplementedError):  # it is in use, another user's, or on a disk without locks
            lock.acquire()
            _give_up(folder, lock)


def _acquire(folder: Path, target: Path) -> FileLock:
    for _ in range(_TRIES):
        lock = _lock_in(folder)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            time.sleep(_PAUSE)  # another claim may only be looking whether this one is abandoned
        except FileNotFoundError:  # its last holder was just removing it
            pass
        except (OSError, NotImplementedError) as error:
            if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
                raise
            return lock  # some network disks have no locks, and writing there must still work
        else:
            if (folder / _LOCK_FILE).exists():
                return lock
            lock.release()
    raise FileExistsError(f"Another job is writing {target}. Wait for it or stop it, or choose another name.")


@contextmanager
def claimed(target: Path) -> Iterator[Path]:
    """Yield an empty folder on the target's disk, which is removed afterwards."""
    # The disks of Windows and macOS ignore case, and macOS also how an accent is composed.
    name = unicodedata.normalize("NFC", target.name).casefold()
    folder = target.with_name(_PREFIX + hashlib.sha256(os.fsencode(name)).hexdigest()[:_DIGITS])
    _clear_abandoned(target.parent)
    lock = _acquire(folder, target)
    try:
        _empty(folder)
        (folder / "work").mkdir()
        yield folder / "work"
    finally:
        _give_up(folder, lock)
