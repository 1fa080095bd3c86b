"""Refusing a header that claims far more than its file can hold, before anything of that size is made."""

import math
from collections.abc import Iterable
from pathlib import Path

from ..core.memory import readable
from .errors import UnreadableError

#: Any file may claim so much, as an acquisition that was stopped early does.
_ANY_FILES_PLANES, _ANY_FILES_BYTES = 2**18, 2**32
_LEAST_BYTES_A_PLANE = 8
_MOST_COMPRESSION = 10**5  # Zstandard reaches a third of this on zeros
_MOST_DEFLATION = 1032  # gzip can do no more
#: For a store or a set of files, whose size is not known.
_MOST_BYTES = 2**50


def _refusal(path: Path, claim: str) -> UnreadableError:
    size = f", in a file of {path.stat().st_size:,} bytes" if path.is_file() else ""
    return UnreadableError(f"The header of {path} claims {claim}{size}. That cannot be right: export it again.")


def check_claim(path: Path, planes: int, plane_shape: Iterable[int], itemsize: int, *, files: int = 1) -> None:
    """The pixels lie in so many `files`, of which this is a typical one."""
    sides = [int(side) for side in plane_shape]
    stored, claimed = files * path.stat().st_size, int(planes) * math.prod(sides) * int(itemsize)
    if min(planes, *sides) < 1:
        raise _refusal(path, f"{planes:,} planes of the shape {tuple(sides)}")
    if planes > max(_ANY_FILES_PLANES, stored / _LEAST_BYTES_A_PLANE):
        raise _refusal(path, f"{planes:,} planes")
    is_gzip = path.suffix.lower() in (".gz", ".mgz")
    if claimed > (_MOST_DEFLATION * stored if is_gzip else max(_ANY_FILES_BYTES, _MOST_COMPRESSION * stored)):
        raise _refusal(path, f"{readable(claimed)} of pixels")


def check_any_store_could_hold(path: Path, shape: Iterable[int], itemsize: int) -> None:
    if (claimed := math.prod(map(int, shape)) * itemsize) > _MOST_BYTES:
        raise _refusal(path, f"{readable(claimed)} of pixels")
