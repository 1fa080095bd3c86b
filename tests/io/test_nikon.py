"""ND2, for which no writer is at hand: a stand-in answers as the library does for such files."""

from contextlib import nullcontext
from types import SimpleNamespace as Fields

import dask.array as da
import nd2
import numpy as np
import pytest
from scans import values

from napari_strata.io.reading import open_image


def channel(name, emission, *flags):
    microscope = Fields(objectiveNumericalAperture=1.2, immersionRefractiveIndex=1.333, modalityFlags=flags)
    volume = Fields(axesCalibrated=(True,) * 3)
    return Fields(channel=Fields(name=name, emissionLambdaNm=emission), microscope=microscope, volume=volume)


@pytest.fixture
def opened(tmp_path, monkeypatch):
    def no_table_of_times(_number):
        raise IndexError

    def opened(data, letters, taken, channels=(), is_legacy=False, row_bytes=1):
        sizes = dict(zip(letters, data.shape, strict=True))
        file = Fields(
            sizes=sizes,
            dtype=data.dtype,
            is_legacy=is_legacy,
            attributes=Fields(sequenceCount=taken, compressionType=None, heightPx=sizes["Y"], widthBytes=row_bytes),
            read_frame=lambda _number: None,
            metadata=Fields(channels=channels),
            experiment=[Fields(type="TimeLoop", parameters=Fields(periodMs=150.0))],
            loop_indices=[{"T": frame} for frame in range(sizes.get("T", 1))],
            frame_metadata=no_table_of_times,
            voxel_size=lambda: (0.1, 0.1, 0.3),
            to_dask=lambda **_: da.from_array(data),
        )
        monkeypatch.setattr(nd2, "ND2File", lambda _path: nullcontext(file))
        (tmp_path / "a.nd2").write_bytes(b"a stand-in")
        return open_image(tmp_path / "a.nd2")

    return opened


@pytest.mark.parametrize(("is_legacy", "order"), [(False, [2, 1, 0]), (True, [0, 1, 2])])
def test_red_comes_first(opened, is_legacy, order):
    stored = values(4, 5, 3)
    np.testing.assert_array_equal(opened(stored, "YXS", 1, is_legacy=is_legacy).data, stored[..., order])


def test_a_stopped_film_without_times_has_its_period_and_a_note(opened):
    image = opened(values(5, 4, 6), "TYX", 3)
    assert (image.time_step, "only 3 of its 5 planes" in image.notes[0]) == (0.15, True)


def test_the_fluorescence_tells_the_microscope(opened):
    channels = channel("DIC", 420, "brightfield"), channel("FITC", 512, "fluorescence", "spinningDiskConfocal")
    assert opened(values(2, 4, 6), "CYX", 1, channels).optics == (1.2, 1.333, "confocal", (0, 512))


def test_each_channel_keeps_its_kind_of_microscope(opened):
    disk, wide = (channel("", 512, "fluorescence", kind) for kind in ("spinningDiskConfocal", "widefield"))
    assert opened(values(2, 4, 6), "CYX", 1, (disk, wide)).microscopes == ("confocal", "widefield")
    assert opened(values(2, 4, 6), "CYX", 1, (disk, disk)).microscopes == ()


def test_a_frame_that_is_larger_than_its_file_is_refused(opened):
    with pytest.raises(ValueError, match="larger than the whole file"):
        opened(values(4, 6), "YX", 1, row_bytes=1000)
