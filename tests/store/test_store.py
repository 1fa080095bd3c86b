"""Saving and loading."""

import errno
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
import zarr
from ome_zarr_models.v05 import Image as OmeImage
from same import assert_same
from truth import EVERY_VARIANT, picture

import napari_strata as ns
from napari_strata.store.stack import Stack

STRIPED = picture((12, 14)) + 20 * np.sin(1.7 * np.arange(14, dtype=np.float32))


@pytest.fixture(scope="module")
def result():
    return ns.decompose(STRIPED, levels=2)


@pytest.mark.parametrize("model", [*EVERY_VARIANT.values(), ns.Deblur(psf=np.eye(2))], ids=[*EVERY_VARIANT, "psf"])
def test_every_model_comes_back_whole(tmp_path, model):
    made = ns.decompose(STRIPED, model, levels=2, lambda0=0.05, spacing=(1, 2))
    made.save(tmp_path / "Zoë's #1 %20.STRATA.ZARR")
    assert_same(made, ns.load(tmp_path / "Zoë's #1 %20.STRATA.ZARR"))


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((7,), {}),
        ((5, 6, 3), {"channel_axis": -1}),
        ((2, 4, 2, 3, 5, 6), {"batch_axes": (0, 3), "channel_axis": 2, "spacing": (3, 1, 1)}),
        ((1, 3, 1, 4, 5), {}),
        ((3, 2100), {}),
    ],
)
def test_any_axes_make_valid_ome_zarr_and_load_lazily_too(tmp_path, shape, options):
    image = np.random.default_rng(0).random(shape)
    made, path = ns.decompose(image, levels=2, lambda0=2, **options), tmp_path / "a.strata.zarr"
    made.save(path)
    assert_same(made, lazy := ns.load(path, lazy=True))
    np.testing.assert_allclose(lazy.recompose(), image)
    for folder in path.glob("[lr]*/*/"):
        OmeImage.from_zarr(zarr.open_group(folder, mode="r"))
    if shape[-1] > 2048:
        np.testing.assert_allclose(
            lazy.pyramid[0].layers[:, 0], made.layers[:, :2].reshape(2, 2, -1, 2).mean(axis=(1, 3))
        )


def test_a_store_of_version_1_opens(tmp_path):
    zipfile.ZipFile(Path(__file__).with_name("version-1.strata.zarr.zip")).extractall(tmp_path / "a")
    old = ns.load(tmp_path / "a")
    np.testing.assert_allclose(old.recompose(), np.indices((2, 8, 9)).prod(axis=0) % 7, atol=1e-4)
    assert (old.model, old.layout.channel_axis, old.layout.spacing) == (ns.BVF(period=3), 0, (0.5, 0.25))
    assert (old.origin.axes, old.origin.unit, len(old.reports[1].squares)) == ("CYX", "um", 2)
    assert old.lambdas.tolist() == [0.5, 1]


def test_nothing_is_overwritten_unless_asked_and_then_only_a_result(tmp_path, result):
    result.save(tmp_path / "a")
    with pytest.raises(FileExistsError, match="overwrite"):
        result.save(tmp_path / "a")
    ns.load(tmp_path / "a", lazy=True).save(tmp_path / "a", overwrite=True)
    assert_same(result, ns.load(tmp_path / "a"))
    with pytest.raises(FileExistsError, match="not a saved result"):
        result.save(tmp_path, overwrite=True)


def test_a_full_disk_leaves_the_old_result_and_no_litter(tmp_path, result, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    result.save(tmp_path / "a")
    monkeypatch.setattr(Stack, "write", fail)
    for name in "ab":
        with pytest.raises(OSError, match="No space"):
            ns.decompose(STRIPED, levels=1).save(tmp_path / name, overwrite=True)
    assert [path.name for path in tmp_path.iterdir()] == ["a"]
    assert_same(result, ns.load(tmp_path / "a"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "newer release"),
        ({"complete": False}, "unfinished"),
        ({"model": {"name": "os.system"}}, "damaged"),
    ],
)
def test_a_store_that_cannot_be_trusted_is_refused(tmp_path, result, change, message):
    result.save(tmp_path / "a")
    root = json.loads((tmp_path / "a/zarr.json").read_text())
    root["attributes"]["strata"] |= change
    (tmp_path / "a/zarr.json").write_text(json.dumps(root))
    with pytest.raises(ValueError, match=message):
        ns.load(tmp_path / "a")


def test_a_missing_chunk_is_noticed(tmp_path, result):
    result.save(tmp_path / "a")
    (tmp_path / "a/layers/0/0/c/1/0/0").unlink()
    with pytest.raises(ValueError, match="missing"):
        ns.load(tmp_path / "a")
