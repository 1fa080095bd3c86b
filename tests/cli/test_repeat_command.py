"""``strata repeat``, and answers for the next tool."""

import csv
import json
from dataclasses import replace
from functools import partial

import imageio.v3 as iio
import nibabel
import numpy as np
import pytest
import tifffile
from truth import ball, picture

import napari_strata as ns
from napari_strata.core.image import Optics
from napari_strata.large import answer_files
from napari_strata.run.channels import job_run

IMAGE = picture((48, 56), noise=5)


def write(path, values, step=None, unit="um", axes="YX"):
    calibration = {"spacing": {"Y": step, "X": step}, "unit": unit} if step else {}
    path.parent.mkdir(exist_ok=True)
    ns.export(image := ns.Image(data=values, axes=axes, **calibration), path, image.data)
    return path


@pytest.mark.parametrize("suffix", [".tif", ".ome.tif", ".ome.zarr", ".nii.gz"])
def test_a_chain_takes_each_files_own_calibration(strata, tmp_path, suffix):
    first, second = tmp_path / f"1{suffix}", tmp_path / f"2{suffix}"
    strata("correct-shading", write(tmp_path / "a.tif", IMAGE, 0.2), "-o", first)
    strata("remove-background", first, "-o", second, "--size", 4)
    write(tmp_path / "in" / "b.tif", IMAGE.T, 400, "nm")
    write(tmp_path / "in" / "bare.tif", IMAGE)
    done, failed = strata("repeat", second, tmp_path / "in", "-o", tmp_path / "out", "--json", code=1)
    again = ns.read_image(done["output"])
    np.testing.assert_allclose(again.data, ns.remove_background(ns.correct_shading(IMAGE.T), 10), atol=1e-3)
    assert (again.spacing["X"], again.unit) == (pytest.approx(400), "nm")
    assert "has no voxel size" in failed["error"]
    (steps,) = (entry["steps"] for entry in strata("info", done["output"], "--json"))
    assert [(step["name"], step["parameters"], step["release"]) for step in steps] == [
        ("correct-shading", {}, ns.__version__),
        ("remove-background", {"size": 4000}, ns.__version__),
    ]


def test_roles_and_a_typed_voxel_size_go_along_and_large_steps_wait_on_disk(strata, tmp_path, monkeypatch):
    stack = np.stack([IMAGE, IMAGE[::-1], 2 * IMAGE] * 2).reshape(3, 2, 48, 56)
    source, flags = write(tmp_path / "a.tif", stack, axes="ZCYX"), ("--roles", "bcss", "--spacing", "2,2")
    strata("remove-background", source, "-o", tmp_path / "1.tif", "--size", 20, *flags)
    strata("correct-shading", tmp_path / "1.tif", "-o", tmp_path / "2.tif", "--flat", source, "--roles", "bcss")
    monkeypatch.setattr(job_run.JobRun, "fits_in_memory", lambda _run: False)
    strata("repeat", tmp_path / "2.tif", source, "-o", tmp_path / "out" / "again.tif")
    again = ns.read_image(tmp_path / "out" / "again.tif")
    np.testing.assert_allclose(again.data, ns.read_image(tmp_path / "2.tif").data, atol=1e-3)
    assert (again.spacing["X"], len(list((tmp_path / "out").iterdir()))) == (2, 1)


@pytest.mark.parametrize(
    "part", [("export", "--level", 2), ("mix", "--gains", "1,0,2"), ("mix", "--preset", "denoise")]
)
def test_a_level_or_a_mix_is_a_step(strata, tmp_path, part):
    source = write(tmp_path / "a.tif", IMAGE, 0.2)
    strata("correct-shading", source, "-o", tmp_path / "1.tif")
    strata("decompose", tmp_path / "1.tif", "-o", tmp_path / "r.strata.zarr", "--levels", 3, "--model", "hessian")
    strata(part[0], tmp_path / "r.strata.zarr", "-o", tmp_path / "2.tif", *part[1:])
    np.testing.assert_allclose(
        ns.repeat(tmp_path / "2.tif", source).data, tifffile.imread(tmp_path / "2.tif"), atol=0.05
    )
    said = strata("repeat", tmp_path / "2.tif", write(tmp_path / "b.tif", IMAGE, 0.4), "-o", tmp_path / "3.tif")
    assert ("2 times as large" in said) == ("--preset" not in part)
    strata("repeat", tmp_path / "r.strata.zarr", source, "-o", tmp_path / "stores")
    assert len(ns.load(tmp_path / "stores" / "a.hessian.strata.zarr").reports) == 3


def test_a_table_is_repeated_with_each_images_own_labels(strata, tmp_path):
    for name, radius in {"a": 6, "b": 9}.items():
        write(tmp_path / "in" / f"{name}.tif", 50 + ball((64, 64), radius).astype("f4"), 0.5)
        write(tmp_path / "cells" / f"{name}.tif", np.full((64, 64), radius, "u1"))
    strata("remove-background", tmp_path / "in" / "a.tif", "-o", tmp_path / "1.tif", "--size", 14)
    strata("measure-sizes", tmp_path / "1.tif", "-o", tmp_path / "a.csv", "--labels", tmp_path / "cells" / "a.tif")
    words = "repeat", tmp_path / "a.csv", tmp_path / "in", "-o", tmp_path / "all.csv"
    assert "labels of one image" in strata(*words, code=2)
    strata(*words, "--labels", tmp_path / "cells")
    rows = list(csv.DictReader((tmp_path / "all.csv").read_text().splitlines()))
    assert [int(row["label"]) for row in rows] == [6, 9]
    assert [float(row["typical"]) for row in rows] == pytest.approx([6, 9], rel=0.15)


def test_an_earlier_releases_answer_is_not_done_and_overwrite_always_writes(strata, tmp_path, monkeypatch):
    words = "correct-shading", write(tmp_path / "a.tif", IMAGE), "-o", tmp_path / "b.tif", "--json"
    assert [strata(*words, *more)[0]["status"] for more in ([], [], ["--overwrite"])] == ["done", "skipped", "done"]
    monkeypatch.setattr(answer_files, "__version__", "9.0")
    assert "another release" in strata(*words, code=1)[0]["error"]


@pytest.mark.parametrize("suffix", [".tif", ".ome.zarr", ".png"])
def test_the_images_type_rounds_and_tells_of_clipping(strata, tmp_path, suffix):
    source = write(tmp_path / "a.tif", IMAGE.clip(0).astype("u2"))
    said = strata("remove-background", source, "-o", tmp_path / f"b{suffix}", "--size", 12, "--dtype", "same")
    exact, written = ns.remove_background(ns.read_image(source), 12), ns.read_image(tmp_path / f"b{suffix}")
    assert written.data.dtype == np.uint16
    np.testing.assert_array_equal(written.data, np.rint(exact).clip(0))
    assert f"{np.count_nonzero(np.rint(exact) < 0):,} values below 0 were clipped" in said
    assert "remove-background" in written.history


@pytest.mark.parametrize("suffix", [".tif", ".ome.tif", ".ome.zarr"])
@pytest.mark.parametrize("dtype", ["u1", "f4"])
def test_colours_names_and_optics_reach_the_next_tool(tmp_path, suffix, dtype):
    colours = ns.Image(data=picture((20, 24), 3).clip(0, 255).astype(dtype), axes="YXS")
    optics = Optics(1.3, 1.515, "confocal", (0.0, 525.0, 600.0))
    channels = ns.Image(
        data=np.moveaxis(colours.data, 2, 0), axes="CYX", channel_names=("DIC", "µ", "c"), optics=optics
    )
    for image in (colours, channels):
        ns.export(image, tmp_path / f"a{suffix}", image.data, overwrite=True)
        again = ns.read_image(tmp_path / f"a{suffix}")
        assert (again.axes, again.channel_names, again.optics) == (image.axes, image.channel_names, image.optics)
        np.testing.assert_array_equal(again.data, image.data)


def test_png_takes_one_plane(strata, stack, tmp_path):
    iio.imwrite(tmp_path / "a.png", picture((40, 44), 3).clip(0, 255).astype("u1"))
    strata("correct-shading", tmp_path / "a.png", "-o", tmp_path / "b.png")
    assert iio.imread(tmp_path / "b.png").shape == (40, 44, 3)
    assert "one plane" in strata("denoise", stack, "-o", tmp_path / "c.png", "--dtype", "uint8", code=1)


def diffusion_scan():
    rng = np.random.default_rng(0)
    scan = nibabel.Nifti1Image(
        (ball((16, 16, 12), 5)[..., None] + rng.normal(50, 3, (16, 16, 12, 3))).astype("f4"), np.diag([2, 2, 2, 1])
    )
    scan.header.set_dim_info(0, 1, 2)
    scan.header["slice_code"], scan.header["slice_end"], scan.header["slice_duration"] = 3, 11, 0.125
    scan.header.extensions.append(nibabel.nifti1.Nifti1Extension("afni", b"<AFNI_attributes/>"))
    return scan


def test_nifti_keeps_its_timing_its_extensions_and_its_sidecars(strata, tmp_path):
    nibabel.save(scan := diffusion_scan(), tmp_path / "a.nii")
    for suffix in (".bval", ".json"):
        (tmp_path / f"a{suffix}").write_bytes(b"0 1000 \xb5\r\n")
    strata("correct-shading", tmp_path / "a.nii", "-o", tmp_path / "b.nii.gz")
    strata("correct-shading", tmp_path / "b.nii.gz", "-o", tmp_path / "c.nii")
    header = nibabel.load(tmp_path / "c.nii").header
    assert (header.get_dim_info(), header.get_slice_times()) == ((0, 1, 2), scan.header.get_slice_times())
    assert header.extensions.get_codes() == [4, 6]
    assert (tmp_path / "c.bval").read_bytes() == (tmp_path / "c.json").read_bytes() == b"0 1000 \xb5\r\n"


def test_a_bids_study_becomes_a_derivative_with_what_its_images_inherit(strata, tmp_path):
    study, output = tmp_path / "study", tmp_path / "study" / "derivatives" / "strata"
    (folder := study / "sub-1" / "ses-a" / "dwi").mkdir(parents=True)
    for name in ("desc-x_dwi", "part-phase_dwi", "mask"):
        nibabel.save(diffusion_scan(), folder / f"sub-1_ses-a_{name}.nii")
    texts = {
        "dataset_description.json": '{"Name": "A"}',
        "dwi.bval": "0 1 1",
        "dwi.json": '{"EchoTime": 1, "FlipAngle": 9}',
    }
    for name, text in (texts | {"acq-b_dwi.json": '{"FlipAngle": 0}'}).items():
        (study / name).write_text(text)
    (folder / "sub-1_ses-a_desc-x_dwi.json").write_text('{"EchoTime": 2}')
    assert "Left alone 2" in strata("correct-shading", study, "-o", output, "--bids")
    assert "skipped" in strata("correct-shading", study, "-o", output, "--bids")
    stem = output / "sub-1/ses-a/dwi/sub-1_ses-a_desc-xCorrected_dwi"
    assert sorted(file.suffix for file in stem.parent.iterdir()) == [".bval", ".json", ".nii"]
    metadata = json.loads(stem.with_suffix(".json").read_text())
    assert (metadata["EchoTime"], metadata["FlipAngle"]) == (2, 9)
    assert metadata["Sources"] == ["bids:raw:sub-1/ses-a/dwi/sub-1_ses-a_desc-x_dwi.nii"]
    assert json.loads((output / "dataset_description.json").read_text())["DatasetType"] == "derivative"
    assert "data set of its own" in strata("denoise", study, "-o", study, "--bids", code=2)


def test_a_map_of_labels_gets_a_warning(strata, tmp_path):
    labels = np.kron(np.arange(16).reshape(4, 4), np.ones((12, 12))).astype("u1")
    assert "map of labels" in strata("correct-shading", write(tmp_path / "a.tif", labels), "-o", tmp_path / "b.tif")
    dim = np.random.default_rng(0).poisson(labels / 8).astype("u1")
    assert "map of labels" not in strata("correct-shading", write(tmp_path / "c.tif", dim), "-o", tmp_path / "d.tif")


def test_an_exported_answer_of_functions_has_their_steps_unless_it_was_changed(tmp_path):
    image = ns.read_image(write(tmp_path / "a.tif", IMAGE, 0.2))
    answer = ns.remove_background(replace(image, data=ns.correct_shading(image, offset=0)), 4)
    ns.export(image, tmp_path / "answer.tif", answer)
    np.testing.assert_allclose(ns.repeat(tmp_path / "answer.tif", image).data, answer, atol=1e-3)
    assert ns.read_image(tmp_path / "answer.tif").history.count('"name"') == 2
    answer[0, 0] += 1
    ns.export(image, tmp_path / "changed.tif", answer)
    assert ns.read_image(tmp_path / "changed.tif").history == ""


def test_a_repeated_store_is_done_until_its_input_changes(strata, tmp_path):
    strata("decompose", write(tmp_path / "a.tif", IMAGE), "-o", tmp_path / "a.strata.zarr", "--levels", 2)
    words = "repeat", tmp_path / "a.strata.zarr", write(tmp_path / "in" / "b.tif", IMAGE.T), "-o", tmp_path / "out"
    (first,), (second,) = (strata(*words, "--json") for _ in range(2))
    assert (first["status"], second["status"], len(ns.load(first["output"]).reports)) == ("done", "skipped", 2)
    tifffile.imwrite(tmp_path / "in" / "b.tif", IMAGE)
    assert "another input" in strata(*words, "--json", code=1)[0]["error"]


@pytest.mark.parametrize("in_tiles", [False, True])
def test_another_files_sidecar_is_not_replaced_unasked(tmp_path, in_tiles):
    nibabel.save(nibabel.Nifti1Image(np.stack([IMAGE] * 3, -1), np.eye(4)), tmp_path / "a.nii")
    (tmp_path / "a.json").write_text("{}")
    (tmp_path / "b.json").write_text("mine")
    image = ns.read_image(tmp_path / "a.nii")
    write = partial(ns.process_large, ns.correct_shading, tile=32) if in_tiles else partial(ns.export, what=image.data)
    with pytest.raises(FileExistsError, match=r"b\.json"):
        write(image, tmp_path / "b.nii")
    assert (tmp_path / "b.json").read_text() == "mine"
