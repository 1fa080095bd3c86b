"""Sorting DICOM slices into series, and those of one series by place and time."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...detecting import dicom_files
from ...errors import UnreadableError
from ...series import PICK_A_SERIES, Series, chosen, listed, note_on_the_others
from .headers import frame_count, image_header
from .slices import COMPONENTS, Orientation, Slice

SAME_PLACE = 0.01  # mm


class _SeriesKey(NamedTuple):
    """What the slices of a series share, besides their orientation. Series are numbered in this order."""

    number: int
    uid: str
    rows: int
    columns: int
    component: int

    @classmethod
    def of(cls, found: Slice) -> "_SeriesKey":
        header = found.header
        number = int(header.get("SeriesNumber") or 0)
        return cls(number, str(header.get("SeriesInstanceUID")), header.Rows, header.Columns, found.component)


class Places(NamedTuple):
    """The slices of a series, in order."""

    #: For each place along the normal, its slices in order of time.
    slices: list[list[Slice]]
    #: Where each place lies along the normal, in mm. Empty if the files do not say.
    heights: list[float]

    @property
    def first(self) -> Slice:
        return self.slices[0][0]


def _distinct_slices(path: Path) -> Iterator[Slice]:
    """Yield every frame of a file or folder. A copy of a file is no second slice."""
    files = dicom_files(path) if path.is_dir() else [path]
    seen = set()
    for file in files:
        header = image_header(file)
        if header is None:
            continue
        identity = (
            header.get("SOPInstanceUID") or file,
            header.get("InstanceNumber"),
            str(header.get("ImagePositionPatient")),
        )
        if identity in seen:
            continue
        seen.add(identity)
        for frame in range(frame_count(header)):
            yield Slice(file, header, frame)


def _add_to_parallel_stack(new: Slice, stacks: list[list[Slice]]) -> None:
    for stack in stacks:
        if new.is_parallel_to(stack[0]):
            stack.append(new)
            return
    stacks.append([new])


def all_series(path: Path) -> list[list[Slice]]:
    """Images of another size, orientation or component count as another series."""
    stacks_by_key: dict[_SeriesKey, list[list[Slice]]] = defaultdict(list)
    for found in _distinct_slices(path):
        _add_to_parallel_stack(found, stacks_by_key[_SeriesKey.of(found)])
    return [stack for key in sorted(stacks_by_key) for stack in stacks_by_key[key]]


def described(series: list[list[Slice]]) -> list[Series]:
    found = []
    for number, slices in enumerate(series):
        name = str(slices[0].header.get("SeriesDescription") or "unnamed")
        if component := slices[0].component:
            name += f" {list(COMPONENTS)[component]}"
        found.append(Series(number, name, f"{len(slices)} images"))
    return found


def chosen_series(path: Path, wanted: int | None) -> tuple[list[Slice], tuple[str, ...]]:
    """Return the slices and the notes. Of one scan in several components, the default is the magnitude."""
    series = all_series(path)
    if not series:
        raise UnreadableError(f"{path} holds no DICOM image. It is another kind of object, or truncated.")
    found = described(series)
    if wanted is None and len({slices[0].component for slices in series}) < len(series):
        raise UnreadableError(f"{path} holds {listed(found)}. {PICK_A_SERIES}, or give each a folder.")
    return series[chosen(path, wanted, found)], note_on_the_others(path, wanted, found)


def _heights(slices: list[Slice], orientation: Orientation | None) -> list[float] | None:
    """Return where each slice lies along the normal, or None unless all have a position of their own."""
    if orientation is None:
        return None
    heights = []
    for found in slices:
        position = found.position
        if position is None:
            return None
        heights.append(float(position @ orientation.normal))

    header = slices[0].header
    placed_by_frame = "PerFrameFunctionalGroupsSequence" in header or "GridFrameOffsetVector" in header
    if frame_count(header) > 1 and not placed_by_frame:
        return None
    return heights


def _without_positions(slices: list[Slice]) -> Places:
    """A film is one place at many times. Anything else is taken as a stack."""
    header = slices[0].header
    is_film = "FrameTime" in header or "FrameTimeVector" in header
    if is_film:
        return Places([slices], heights=[])
    return Places([[found] for found in slices], heights=[])


def by_place(path: Path, slices: list[Slice]) -> Places:
    """Group the slices of a series by their place along the normal."""
    in_time = sorted(slices, key=Slice.order_in_time)
    heights = _heights(in_time, slices[0].orientation)
    if heights is None:
        return _without_positions(in_time)

    upwards = np.argsort(heights, kind="stable")
    gaps = np.diff(np.take(heights, upwards))
    starts_of_places = np.flatnonzero(gaps > SAME_PLACE) + 1
    groups = np.split(upwards, starts_of_places)

    counts = {len(group) for group in groups}
    if len(counts) > 1:
        raise UnreadableError(
            f"{path} is incomplete: some slices were taken {min(counts)} times and others {max(counts)} times. "
            "Copy the whole series again."
        )
    return Places(
        slices=[[in_time[number] for number in sorted(group)] for group in groups],
        heights=[heights[group[0]] for group in groups],
    )
