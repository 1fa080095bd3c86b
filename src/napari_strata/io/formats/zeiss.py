"""Zeiss's CZI: blocks of pixels, each with its place along every axis. Its lengths are in metres."""

import functools
import math
import threading
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import czifile
import imagecodecs
import numpy as np

from ...core.image import Image
from ..axis_letters import letters_for
from ..errors import missing_planes
from ..lazy import lazy_planes
from ..limits import check_claim
from ..metadata.optics import ChannelOptics, optical_fields
from ..series import Series, chosen, note_on_the_others
from ..units import from_metres

_SCENE, _SAMPLES = "S", "0"
_ZSTD, _ZSTD_WITH_A_HEADER = 5, 6


class _Block(NamedTuple):
    #: Its place in the file's directory.
    number: int
    starts: dict[str, int]
    sizes: dict[str, int]


class _Scene(NamedTuple):
    """The blocks of each plane, in the order in which they cover one another."""

    blocks: dict[tuple[int, ...], list[_Block]]
    names: str
    starts: tuple[int, ...]
    shape: tuple[int, ...]


def _scene_of(path: Path, blocks: list[_Block]) -> _Scene:
    names = "".join(name for name in blocks[0].starts if name not in (_SCENE, "Y", "X", _SAMPLES)) + "YX" + _SAMPLES
    starts = [min(block.starts[name] for block in blocks) for name in names]
    stops = [max(block.starts[name] + block.sizes[name] for block in blocks) for name in names]
    shape = [stop - start for start, stop in zip(starts, stops, strict=True)]
    check_claim(path, math.prod(shape[:-3]), shape[-3:], itemsize=1)
    by_plane = defaultdict(list)
    for block in blocks:
        first = np.subtract([block.starts[name] for name in names[:-3]], starts[:-3])
        for offset in np.ndindex(*(block.sizes[name] for name in names[:-3])):
            by_plane[tuple((first + offset).tolist())].append(block)
    return _Scene(by_plane, names, tuple(starts), tuple(shape))


class _File:
    """Stays open, since a slide's directory takes seconds to read."""

    def __init__(self, path: Path) -> None:
        self.czi = czifile.CziFile(path)
        self.entries = self.czi.filtered_subblock_directory
        self._lock = threading.Lock()
        # The blocks of a pyramid are stored smaller than the area that they cover.
        finest = [entry.stored_shape == entry.shape for entry in self.entries]
        by_scene = defaultdict(list)
        for number, entry in enumerate(self.entries):
            if finest[number] or not any(finest):
                starts, sizes = (
                    dict(zip(entry.axes, map(int, row), strict=True)) for row in (entry.start, entry.shape)
                )
                by_scene[starts.get(_SCENE, 0)].append(_Block(number, starts, sizes))
        self.scenes = [_scene_of(path, by_scene[scene]) for scene in sorted(by_scene)]
        # Read now: later, another thread may be moving through the file.
        self.xml = self.czi.metadata() or "<Metadata/>"
        stamps = (entry for entry in self.czi.attachment_directory if entry.name == "TimeStamps")
        self.times = next((entry.data_segment().data() for entry in stamps), ())

    def __del__(self) -> None:
        if hasattr(self, "czi"):
            self.czi.close()

    def pixels(self, block: _Block) -> np.ndarray:
        entry = self.entries[block.number]
        is_zstd = entry.compression in (_ZSTD, _ZSTD_WITH_A_HEADER)
        with self._lock:
            data = entry.data_segment().data(raw=is_zstd)
        return _from_zstd(data, entry) if is_zstd else data


def _from_zstd(packed: bytes, entry: Any) -> np.ndarray:
    """The library predates this compression. A header may say that all low bytes come before the high ones."""
    header = packed[: packed[0]] if entry.compression == _ZSTD_WITH_A_HEADER else b""
    raw = np.frombuffer(imagecodecs.zstd_decode(packed[len(header) :]), np.uint8)
    if len(header) == 3 and header[2] & 1:
        raw = raw.reshape(2, -1).T.ravel()
    values = raw.view(np.dtype(entry.dtype).base).reshape(entry.stored_shape)
    return values[..., [2, 1, 0, 3][: values.shape[-1]]] if values.shape[-1] > 1 else values


@functools.lru_cache(maxsize=2)
def _cached(path: Path, _modified: int) -> _File:
    return _File(path)


def _opened(path: Path) -> _File:
    return _cached(path, path.stat().st_mtime_ns)


def _read_plane(path: Path, scenes: list[int], index: tuple[int, ...], window: tuple[slice, ...]) -> np.ndarray:
    """Put together the tiles that meet a window. What none covers is zero."""
    file = _opened(path)
    scene = file.scenes[scenes[index[0]]]
    rows, columns = (np.arange(scene.shape[axis])[window[axis]] + scene.starts[axis] for axis in (-3, -2))
    plane = np.zeros((len(rows), len(columns), scene.shape[-1]), file.czi.dtype)
    for block in scene.blocks.get(index[1:], ()):
        own_rows, own_columns = rows - block.starts["Y"], columns - block.starts["X"]
        in_rows = (own_rows >= 0) & (own_rows < block.sizes["Y"])
        in_columns = (own_columns >= 0) & (own_columns < block.sizes["X"])
        if in_rows.any() and in_columns.any():
            places = dict(zip(scene.names, np.add(index[1:], scene.starts[:-3]), strict=False))
            own = [
                slice(None) if name in "YX0" else places.get(name, start) - start
                for name, start in block.starts.items()
            ]
            tile = file.pixels(block)[tuple(own)]
            plane[np.ix_(in_rows, in_columns)] = tile[np.ix_(own_rows[in_rows], own_columns[in_columns])]
    return plane[..., window[-1]]


def _time_step(times: Any, frames: int) -> float | None:
    return float(np.median(np.diff(times[:frames]))) or None if min(frames, len(times)) > 1 else None


def _channel_optics(channel: Any) -> ChannelOptics:
    words = (channel.findtext(name, "") for name in ("AcquisitionMode", "ContrastMethod", "IlluminationType"))
    return ChannelOptics(channel.findtext("EmissionWavelength"), " ".join(words))


def _optics(root: Any, channels: list[Any]) -> dict[str, Any]:
    settings = ".//Information/Image/ObjectiveSettings"
    return optical_fields(
        aperture=root.findtext(".//Information/Instrument/Objectives/Objective/LensNA"),
        immersion=root.findtext(f"{settings}/RefractiveIndex") or root.findtext(f"{settings}/Medium"),
        channels=map(_channel_optics, channels),
    )


def _all_scenes(file: _File) -> list[Series]:
    return [Series(number, f"scene {number}", str(scene.shape[-3:-1])) for number, scene in enumerate(file.scenes)]


def series_in(path: Path) -> list[Series]:
    """Scenes of one shape are the positions of one image."""
    file = _opened(path)
    return _all_scenes(file) if len({scene.shape for scene in file.scenes}) > 1 else []


def read(path: Path, series: int | None) -> Image:
    file, apart = _opened(path), series_in(path)
    scenes = [chosen(path, series, _all_scenes(file))] if apart or series is not None else list(range(len(file.scenes)))
    scene = file.scenes[scenes[0]]
    shape = len(scenes), *scene.shape
    data = lazy_planes(
        path, functools.partial(_read_plane, path, scenes), shape, file.czi.dtype, leading=len(shape) - 3
    )
    names = ["scene", *scene.names[:-1], "S"]
    long_names = [name for name, size in zip(names, shape, strict=True) if size > 1 or name in "YX"]
    root = ElementTree.fromstring(file.xml)
    voxel_size = from_metres(
        {letter: root.findtext(f".//Scaling/Items/Distance[@Id='{letter}']/Value") for letter in "XYZ"}
    )
    present = sum(len(file.scenes[number].blocks) for number in scenes)
    channels = root.findall(".//Information/Image/Dimensions/Channels/Channel")
    return Image(
        data=data[tuple(slice(None) if name in long_names else 0 for name in names)],
        axes=letters_for(long_names, {"scene": "R"}),
        spacing=voxel_size.spacing,
        unit=voxel_size.unit,
        time_step=_time_step(file.times, dict(zip(names, shape, strict=True)).get("T", 1)),
        channel_names=tuple(channel.get("Name", "") for channel in channels),
        **_optics(root, channels),
        notes=(*note_on_the_others(path, series, apart), *missing_planes(path, present, math.prod(shape[:-3]))),
    )
