"""Runs over a store: frames, tiles, resuming, and a cluster."""

import json
import os
import shutil
import signal
import threading
import time

import dask.array as da
import numpy as np
import pytest
import skimage.data
import tifffile
from distributed import Client, LocalCluster
from same import assert_same
from truth import EVERY_VARIANT, picture, rms

import napari_strata as ns
from napari_strata.cli.main import main
from napari_strata.core import memory
from napari_strata.large.workspace import Workspace

FRAMES = np.stack([picture((14, 15), 2, seed) for seed in range(3)])
AXES = {"batch_axes": [0], "channel_axis": -1, "spacing": (1, 2)}
PHOTO = skimage.data.camera()[60:360, 100:430]


@pytest.mark.filterwarnings("ignore:2 pixels")
@pytest.mark.parametrize(
    "model", {type(model): model for model in EVERY_VARIANT.values()}.values(), ids=lambda m: m.name
)
def test_frames_give_the_result_of_memory(tmp_path, model):
    frames = FRAMES.copy()
    frames[1, 3, 4] = np.nan
    large = ns.decompose_large(da.from_array(frames, (2, 8, 8, 1)), tmp_path / "a", model, levels=3, **AXES)
    assert isinstance(large.layers, da.Array)
    assert_same(large, ns.decompose(frames, model, levels=3, **AXES))
    assert not (tmp_path / "a" / "unfinished").exists()


@pytest.mark.parametrize(
    ("image", "tile", "options"),
    [
        (PHOTO, 96, {}),
        (picture((200, 130), 2), (64, 200), {"channel_axis": -1}),
        (picture((40, 90, 81)), 40, {"spacing": (2, 1, 1)}),
    ],
)
def test_tiles_add_up_and_stay_near_the_whole(tmp_path, image, tile, options):
    large, whole = (
        ns.decompose_large(image, tmp_path / "a", tile=tile, levels=6, **options),
        ns.decompose(image, levels=6, **options),
    )
    np.testing.assert_allclose(large.recompose(), image, atol=1e-3)
    np.testing.assert_allclose(large.lambdas, whole.lambdas, rtol=1e-4)
    assert max(map(rms, np.asarray(large.cumulative) - whole.cumulative)) < 0.005 * np.ptp(image)


@pytest.mark.parametrize(("model", "lam", "power"), [(ns.BVL2(), 0.002, 2), (ns.BVL1(), 0.2, 1)])
def test_a_tiled_level_is_certified_over_the_whole_frame(tmp_path, model, lam, power):
    image = PHOTO[:40, :260].astype(float)
    large = ns.decompose_large(image, tmp_path / "a", model, tile=32, levels=1, lambda0=lam)
    (report,), layer = large.reports, np.asarray(large.layers[0])
    slopes = np.hypot(np.diff(layer, axis=0, append=layer[-1:]), np.diff(layer, axis=1, append=layer[:, -1:]))
    assert report.energy == pytest.approx(slopes.sum() + lam * np.sum(abs(image - layer) ** power))
    best = ns.decompose(image, model, levels=1, lambda0=lam, tol=1e-5).reports[0].energy
    assert 1 - best / report.energy <= report.gap <= 1e-3


def test_bvl1_in_tiles_has_the_ladder_of_memory(tmp_path):
    image = picture((150, 170), 2)
    image[70, 70] = 65535
    options = {"channel_axis": -1, "spacing": (0.5, 0.5)}
    large = ns.decompose_large(image, tmp_path / "a", ns.BVL1(size=20), tile=76, **options)
    whole = ns.decompose(image, ns.BVL1(size=20), **options)
    np.testing.assert_allclose(*([report.size_range for report in one.reports] for one in (large, whole)))
    assert large.reports[0].energy == pytest.approx(whole.reports[0].energy, rel=2e-3)
    np.testing.assert_allclose(large.recompose(), image, rtol=1e-5)


def test_other_models_are_not_tiled(tmp_path, monkeypatch):
    with pytest.raises(ValueError, match="BVL1 with these parameters cannot be tiled"):
        ns.decompose_large(PHOTO, tmp_path / "a", ns.BVL1(power=2), tile=64)
    monkeypatch.setattr(memory, "available_bytes", lambda: 10**6)
    with pytest.raises(MemoryError, match="OSV cannot be tiled"):
        ns.decompose_large(da.zeros((3000, 3000)), tmp_path / "a", ns.OSV())
    assert not list(tmp_path.iterdir())


def test_the_disk_is_checked_first(tmp_path, monkeypatch):
    nearly_full = shutil.disk_usage(".")._replace(free=10**6)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: nearly_full)
    with pytest.raises(OSError, match="1 MB is free"):
        ns.decompose_large(PHOTO, tmp_path / "a")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("image", "options"), [(FRAMES, AXES), (PHOTO[:80, :90], {"tile": 48})])
def test_an_interrupted_run_resumes_and_only_the_same_one(tmp_path, monkeypatch, image, options):
    written, write = [], Workspace.write

    def counted(workspace, name, key, *details):
        if len(written) == 7 and interrupting:
            raise OSError("The power is gone")
        write(workspace, name, key, *details)
        written.append(name)

    monkeypatch.setenv("STRATA_NUM_THREADS", "1")
    monkeypatch.setattr(Workspace, "write", counted)
    interrupting, path = True, tmp_path / "a"
    with pytest.raises(OSError, match="power"):
        ns.decompose_large(image, path, levels=3, **options)
    with pytest.raises(ValueError, match="unfinished"):
        ns.load(path)
    with pytest.raises(ValueError, match="other options"):
        ns.decompose_large(image, path, levels=4, **options)
    with pytest.raises(ValueError, match="other input"):
        ns.decompose_large(image[::-1], path, levels=3, **options)
    interrupting = False
    resumed = ns.decompose_large(image, path, levels=3, **options)
    assert written.count("layers") == 3 * written.count("residual")
    assert_same(resumed, ns.decompose_large(image, tmp_path / "b", levels=3, **options))
    with pytest.raises(FileExistsError):
        ns.decompose_large(image, path, levels=3, **options)
    assert len(ns.decompose_large(image, path, levels=1, overwrite=True, **options).reports) == 1


def test_the_command_line_switches_when_memory_is_short(tmp_path, monkeypatch):
    frames = np.stack([picture((20, 20), seed=seed) for seed in range(40)])
    tifffile.imwrite(tmp_path / "a.tif", frames, imagej=True, metadata={"axes": "TYX"})
    expected = ns.decompose(frames, levels=3, batch_axes=[0]).layers
    monkeypatch.setattr(memory, "available_bytes", lambda: frames.nbytes)
    assert main(["decompose", str(tmp_path / "a.tif"), "-o", str(tmp_path / "a.zarr"), "--levels", "3"]) == 0
    np.testing.assert_array_equal(ns.load(tmp_path / "a.zarr").layers, expected)


@pytest.fixture(scope="module")
def client():
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        yield (connected := Client(cluster, set_as_default=False))
        connected.close()


def test_the_command_line_on_a_cluster(client, tmp_path, capsys):
    tifffile.imwrite(tmp_path / "a.tif", PHOTO)
    words = [str(tmp_path / "a.tif"), "-o", str(tmp_path / "a.zarr"), "--levels", "2", "--tile", "128"]
    assert main(["decompose", *words, "--scheduler", client.scheduler.address, "--json"]) == 0
    assert len(json.loads(capsys.readouterr().out)[0]["levels"]) == 2
    np.testing.assert_allclose(ns.load(tmp_path / "a.zarr").recompose(), PHOTO, atol=1e-3)


def test_a_run_survives_the_loss_of_a_worker(client, tmp_path):
    frames = np.stack([picture((96, 96), seed=seed) for seed in range(12)])
    victim, under_way, killed_early = min(client.run(os.getpid).values()), tmp_path / "a/unfinished/notes/solved 1", []

    def kill():
        deadline = time.monotonic() + 120
        while not under_way.exists() and time.monotonic() < deadline:
            time.sleep(0.002)
        os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
        killed_early.append(under_way.exists())

    (killer := threading.Thread(target=kill)).start()
    large = ns.decompose_large(frames, tmp_path / "a", client=client, levels=5, batch_axes=[0])
    killer.join()
    assert killed_early == [True]
    assert victim not in client.run(os.getpid).values()
    assert_same(large, ns.decompose(frames, levels=5, batch_axes=[0]))
