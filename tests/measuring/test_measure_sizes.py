"""Measure sizes, on balls of known diameters and against the model that it runs on."""

import csv
import gc

import dask.array as da
import numpy as np
import pytest
import scipy.ndimage as ndi
from hypothesis import given, settings
from hypothesis import strategies as st
from truth import picture
from watcher import Watcher

import napari_strata as ns
from napari_strata.core import memory
from napari_strata.core.arguments import read_arguments
from napari_strata.engine.control import Cancelled
from napari_strata.measuring import one_channel
from napari_strata.measuring.parameters import MeasureSizes
from napari_strata.measuring.running import SizesRun
from napari_strata.measuring.tables import with_names, write_tables
from napari_strata.run.observer import Observer

quietly = pytest.mark.filterwarnings("ignore::UserWarning")


def round_object(shape, diameter, spacing=1):
    """With edges of one pixel, as optics and a detector leave them."""
    offsets = (np.indices(shape).T - np.array(shape) / 2 + 0.3) * spacing
    return np.clip((diameter / 2 - np.linalg.norm(offsets, axis=-1).T) / np.min(spacing) + 0.5, 0, 1)


def discs(*diameters, side=64):
    return 100 * np.hstack([round_object((side, side), diameter) for diameter in diameters])


def assert_alike(amounts, expected):
    """A disc on the edge between two bins may go to either, so the sums so far are compared."""
    np.testing.assert_allclose(amounts.cumsum(), expected.cumsum(), atol=0.05 * expected.sum())


def noisy(image, deviation=5):
    return image + np.random.default_rng(0).normal(0, deviation, image.shape)


@pytest.mark.parametrize("diameter", [6, 14, 24, 50])
@pytest.mark.parametrize(("sign", "objects"), [(1, "bright"), (-1, "dark")])
def test_a_disc_has_its_diameter_and_its_mean_intensity(diameter, sign, objects):
    disc = discs(diameter, side=160)
    sizes = ns.measure_sizes(500 + sign * disc, spacing=(0.25, 0.25))
    assert isinstance(sizes.typical, float)
    assert sizes.typical == pytest.approx(diameter / 4, rel=0.08)
    assert sizes.size_map[80, 80] == pytest.approx(diameter / 4, rel=0.1)
    assert sizes.amounts.sum() == pytest.approx(disc.mean(), rel=0.04)
    assert sizes.table()["objects"].tolist() == [objects]
    # The outline is the disc's own, although a large one is solved on blocks.
    assert abs(sizes.amount_map - disc).sum() < 0.05 * disc.sum()
    assert np.isnan(sizes.size_map[disc == 0]).mean() > 0.98


def test_a_ball_on_thick_slices_has_its_diameter():
    spacing = (0.6, 0.2, 0.2)
    sizes = ns.measure_sizes(round_object((16, 48, 48), 3.6, np.array(spacing)), spacing=spacing)
    assert sizes.typical == pytest.approx(3.6, rel=0.1)


def test_the_amounts_are_the_positive_parts_of_the_bvl1_layers():
    image = ndi.gaussian_filter(discs(6, 9, 13, side=40), 1)
    sizes = ns.measure_sizes(image, 4, 16)
    first_size = 16 * 2 ** (3 / 8)
    ladder = ns.decompose(image, ns.BVL1(size=first_size), ratio=2**0.25, levels=len(sizes.diameters) + 2)
    expected = np.maximum(ladder.layers[:1:-1], 0).mean(axis=(1, 2))
    assert_alike(sizes.amounts, expected)


def test_the_map_ignores_contrast_and_shows_a_spot_on_a_larger_object():
    image = np.hstack([10 * discs(20), discs(10) / 10, discs(40) + discs(6)])
    np.testing.assert_allclose(
        ns.measure_sizes(image, 3, 64).size_map[32, [32, 96, 160, 172]], [20, 10, 6, 40], rtol=0.12
    )


def test_noise_alone_is_no_structure_and_hardly_changes_that_of_objects():
    with pytest.warns(UserWarning, match="No bright structure"):
        sizes = ns.measure_sizes(noisy(np.zeros((128, 128)), 10), objects="bright")
    assert np.isnan(sizes.typical)
    assert sizes.amounts.sum() < 0.1
    clean, grainy = (ns.measure_sizes(noisy(discs(12, 20), deviation)).amounts for deviation in (0, 15))
    assert grainy[:5].sum() < 0.03 * grainy.sum()
    assert abs(grainy - clean).sum() < 0.2 * clean.sum()


def test_holes_and_hot_pixels_do_not_count():
    image = noisy(discs(12, 12, 30))
    spoilt = image.copy()
    spoilt[:, 128:], spoilt[5, 5] = np.nan, 1e6
    sizes, expected = (ns.measure_sizes(values, 3, 32) for values in (spoilt, image[:, :128]))
    np.testing.assert_allclose(sizes.amounts, expected.amounts, atol=0.05 * expected.amounts.max())
    assert np.isnan(sizes.size_map[:, 128:]).all()
    assert sizes.table()["pixels"].tolist() == [64 * 128]


def test_the_table_has_a_row_for_each_label_channel_and_frame():
    frames = np.array([[discs(6, 12), discs(18, 9)], [discs(12, 6), discs(9, 18)]])
    image = ns.Image(
        data=frames, axes="TCYX", spacing={"Y": 2, "X": 2}, unit="um", time_step=5, channel_names=("a", "b")
    )
    labels = np.repeat([2**40, 4], 64) * np.ones((64, 1), int)
    sizes = ns.measure_sizes(image, labels=labels)
    table = sizes.table()
    assert (sizes.amounts.shape[:2], sizes.typical.shape, sizes.size_map.shape) == ((2, 2), (2, 2), frames.shape)
    assert table["label"].tolist() == [4, 2**40] * 4
    assert table["channel name"].tolist() == list("aabbaabb")
    assert table["seconds"].tolist() == [0] * 4 + [5] * 4
    np.testing.assert_allclose(table["typical"], 2 * np.array([12, 6, 9, 18, 6, 12, 18, 9]), rtol=0.08)
    by_label = np.array([column for name, column in table.items() if name.startswith("amount")]).T
    np.testing.assert_allclose(by_label.reshape(2, 2, 2, -1).mean(axis=2), sizes.amounts, atol=1e-5)


def test_labels_may_change_from_frame_to_frame():
    labels = np.stack([np.full((64, 64), 3.0), 7.0 * (discs(30) > 0)])
    table = ns.measure_sizes(np.stack([discs(8), discs(16)]), labels=da.from_array(labels), batch_axes=[0]).table()
    assert (table["frame"].tolist(), table["label"].tolist()) == ([0, 1], [3, 7])
    assert table["pixels"].tolist() == [64 * 64, np.count_nonzero(labels[1])]


def test_a_colour_picture_is_measured_by_its_brightness_unless_asked():
    image = ns.Image(data=np.dstack([250 - discs(14) * share for share in (1, 2, 1.5)]).astype("u1"), axes="YXS")
    sizes = ns.measure_sizes(image)
    np.testing.assert_allclose(sizes.amounts, ns.measure_sizes(image.data.mean(axis=2)).amounts, atol=0.02)
    assert sizes.size_map.shape == (64, 64)
    assert ns.measure_sizes(image, batch_axes=[-1]).typical.shape == (3,)


@quietly
@settings(max_examples=12)
@given(shape=st.lists(st.integers(1, 30), min_size=1, max_size=3), dtype=st.sampled_from(["?", "u1", ">i2", "f8"]))
def test_any_shape_and_type_is_measured(shape, dtype):
    image = picture((*shape, 14))[..., 7].clip(0, 255).astype(dtype)
    before = image.copy()
    sizes = ns.measure_sizes(image)
    assert sizes.size_map.shape == image.shape
    assert (sizes.amounts >= 0).all()
    np.testing.assert_array_equal(image, before)


def test_a_frame_beyond_memory_gives_the_same_and_leaves_no_files(monkeypatch, tmp_path):
    image = noisy(np.tile(discs(8, 16, 40, side=70), (3, 1)))
    labels = 1 + np.indices(image.shape)[1] // 70
    whole = ns.measure_sizes(image, 4, 64, labels=labels)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(memory, "available_bytes", lambda: 1_700_000)
    run = SizesRun(MeasureSizes(4, 64, None, labels), read_arguments(da.from_array(image, 64), None, (), None))
    tiled = run.measure(Observer(), tile=75)
    assert not isinstance(tiled.size_map, np.ndarray)
    assert_alike(tiled.amounts, whole.amounts)
    np.testing.assert_allclose(tiled.table()["typical"], whole.table()["typical"], rtol=0.02)
    objects = whole.amount_map > 50
    np.testing.assert_allclose(tiled.size_map[...][objects], whole.size_map[objects], rtol=0.1)
    del tiled
    gc.collect()
    assert not list(tmp_path.iterdir())


def test_a_level_that_has_not_converged_warns(monkeypatch):
    monkeypatch.setattr(one_channel, "_MOST_ITERATIONS", 8)
    with pytest.warns(ns.ConvergenceWarning, match="has not converged"):
        assert not ns.measure_sizes(discs(12)).converged


def test_a_range_that_misses_the_objects_warns():
    with pytest.warns(UserWarning, match="upper end"):
        ns.measure_sizes(ndi.gaussian_filter(discs(20), 2), 3, 19)


def test_progress_rises_to_one_and_cancelling_gets_through():
    run = SizesRun(MeasureSizes(), read_arguments(np.stack([discs(9)] * 2), 0, (), None))
    run.measure(watcher := Watcher(stop_at=2))
    assert watcher.shares == sorted(watcher.shares)
    assert watcher.shares[-1] == pytest.approx(1)
    with pytest.raises(Cancelled):
        run.measure(Watcher(stop_at=0.3))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"smallest": 9, "largest": 4}, "must be less"),
        ({"smallest": 0.2}, "at least 1.5"),
        ({"largest": 500}, "far more than"),
        ({"objects": "light"}, "one of"),
        ({"labels": np.ones((5, 5), int)}, "shape"),
        ({"labels": discs(9) / 7}, "fractions"),
        ({"labels": "cells.tif"}, "must be an array"),
    ],
)
def test_bad_arguments_are_refused(arguments, words):
    with pytest.raises((ValueError, TypeError), match=words):
        ns.measure_sizes(discs(9), **arguments)


def test_names_stay_text_in_a_csv_file_and_bins_line_up(tmp_path):
    tables = [with_names(ns.measure_sizes(discs(9), *ends).table(), file=name) for name, ends in
              [('=1+1,"é"', (6, 30)), ("b", (3, 20))]]  # fmt: skip
    write_tables(tmp_path / "a.csv", tables)
    with open(tmp_path / "a.csv", encoding="utf-8-sig", newline="") as file:
        first, second = csv.DictReader(file)
    assert first["file"] == """'=1+1,"é\""""
    assert (first["amount 4"], second["amount 32"]) == ("", "")
    assert float(first["amount 8"]) == pytest.approx(float(second["amount 8"]), rel=0.05)
    bins = [float(name.split()[1]) for name in first if name.startswith("amount")]
    assert bins == sorted(bins)


def test_a_size_of_exactly_the_least_pixels_is_taken():
    assert ns.measure_sizes(np.eye(32), 0.3, 2, spacing=(0.2, 0.2)).diameters[0] == pytest.approx(0.3, rel=0.2)
