import csv

import nibabel
import numpy as np
import pytest
import tifffile
from truth import ball

import napari_strata as ns
from napari_strata.measuring.running import SizesRun


def save(path, array):
    path.parent.mkdir(parents=True, exist_ok=True)
    tifffile.imwrite(path, array, imagej=True, resolution=(2, 2), metadata={"axes": "YX", "unit": "um"})


def rows_in(path):
    with open(path, newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def study(tmp_path):
    for condition, radius in (("control", 5), ("treated", 9)):
        save(tmp_path / "in" / condition / "well.tif", np.tile(ball((48, 48), radius), 2).astype("f4"))
        save(tmp_path / "cells" / condition / "well_labels.tif", np.kron([[1, 2]], np.ones((48, 48))).astype("u2"))
    return tmp_path


def test_a_folder_gives_one_table_with_a_row_for_each_cell(strata, study):
    words = ("measure-sizes", study / "in", "--labels", study / "cells", "-o", study / "sizes.csv")
    entries = strata(*words, "--maps", study / "in" / "maps", "--json")
    rows = rows_in(study / "sizes.csv")
    assert [(row["folder"], row["file"], row["label"], row["unit"]) for row in rows] == [
        (condition, "well.tif", label, "um") for condition in ("control", "treated") for label in "12"
    ]
    np.testing.assert_allclose([float(row["typical"]) for row in rows], [5, 5, 9, 9], rtol=0.17)
    size_map, image = ns.read_image(entries[0]["maps"][0]), ns.read_image(entries[0]["input"])
    assert size_map.spacing == image.spacing
    np.testing.assert_allclose(size_map.data, ns.measure_sizes(image).size_map, rtol=1e-4)

    assert "exists" in strata(*words, code=1)
    strata(*words, "--overwrite")  # and the maps among the inputs are no images
    assert rows_in(study / "sizes.csv") == rows


def test_labels_may_lie_beside_their_images_and_a_bad_image_stops_no_other(strata, study):
    (study / "cells" / "control" / "well_labels.tif").rename(study / "in" / "control" / "well_cp_masks.tif")
    said = strata("measure-sizes", study / "in", "--labels", study / "in", "-o", study / "sizes.csv", code=1)
    assert "has no labels for well.tif" in said
    assert [(row["folder"], row["label"]) for row in rows_in(study / "sizes.csv")] == [
        ("control", "1"),
        ("control", "2"),
    ]


def test_images_that_do_not_compare_are_named(strata, study):
    tifffile.imwrite(study / "in" / "plain.tif", 200 - ball((48, 48), 6).astype("f4"))
    said = strata("measure-sizes", study / "in", "-o", study / "sizes.csv")
    assert "different units (px, um)" in said
    assert "Give --objects" in said


def test_labels_that_lie_elsewhere_in_the_scanner_are_refused(strata, tmp_path):
    volume = ball((20, 20, 20), 4).astype("f4")
    nibabel.save(nibabel.Nifti1Image(volume, np.eye(4)), tmp_path / "scan.nii")
    nibabel.save(nibabel.Nifti1Image(np.sign(volume), np.diag([-1, 1, 1, 1])), tmp_path / "parts.nii")
    words = ("measure-sizes", tmp_path / "scan.nii", "--labels", tmp_path / "parts.nii", "-o", tmp_path / "a.csv")
    assert "covers only 5%" in strata(*words, code=1)
    assert not (tmp_path / "a.csv").exists()


def test_an_interruption_keeps_the_rows_so_far(strata, study, monkeypatch):
    calls = iter([SizesRun.measure])

    def once(*arguments, **options):
        if (measure := next(calls, None)) is None:
            raise KeyboardInterrupt
        return measure(*arguments, **options)

    monkeypatch.setattr(SizesRun, "measure", once)
    strata("measure-sizes", study / "in", "-o", study / "sizes.csv", code=130)
    assert [row["folder"] for row in rows_in(study / "sizes.unfinished.csv")] == ["control"]
    assert not (study / "sizes.csv").exists()


def test_the_output_must_be_a_table(strata, study):
    assert ".csv" in strata("measure-sizes", study / "in", "-o", study / "sizes.tif", code=2)
