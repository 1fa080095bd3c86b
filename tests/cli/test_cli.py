"""The strata command."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import PIL.Image
import pytest
import tifffile
from scans import STACK, write_series
from truth import picture

import napari_strata as ns


def test_defaults_follow_the_file_and_flags_the_dataclass(stack, strata, tmp_path):
    out = tmp_path / "a.strata.zarr"
    text = strata(
        "decompose",
        stack,
        "-o",
        out,
        "--levels",
        2,
        "--model",
        "deblur-flow",
        "--sigma",
        "0.5,1,1",
        "--steps",
        1,
        "--sheet",
    )
    model = ns.DeblurFlow(sigma=(0.5, 1, 1), steps=1)
    expected = ns.decompose(STACK, model, levels=2, batch_axes=[0], channel_axis=2, spacing=(0.3, 0.1, 0.1))
    np.testing.assert_allclose(ns.load(out).layers, expected.layers, atol=1e-4)
    assert "[b]é a.TIF" in text
    assert "feature size (µm)" in text
    assert PIL.Image.open(tmp_path / "a.strata.png").width > 300
    assert "DeblurFlow(sigma=(0.5, 1.0, 1.0), steps=1), complete" in strata("info", out)
    strata("export", out, "-o", tmp_path / "b.tif", "--stack", "layers", "--level", 1)
    np.testing.assert_allclose(tifffile.imread(tmp_path / "b.tif"), expected.layers[1], atol=1e-4)


def test_a_folder_goes_on_past_a_bad_file_and_a_second_run_skips(stack, strata, tmp_path):
    (stack.parent / "bad.tif").write_bytes(stack.read_bytes()[:500])
    (stack.parent / "notes.txt").write_text("no image")
    PIL.Image.fromarray(picture((9, 9), 4).astype(np.uint8)).save(stack.with_suffix(".png"))
    write_series(stack.parent / "scan", np.arange(60, dtype=np.uint16).reshape(1, 3, 4, 5))
    command = "decompose", stack.parent, "-o", stack.parent / "out", "--json", "--sheet", "--levels"
    first = strata(*command, 1, code=1)
    assert [(Path(entry.get("output", "")).name, entry["status"]) for entry in first] == [
        ("[b]é a.TIF.strata.zarr", "done"), ("[b]é a.png.strata.zarr", "done"),
        ("", "failed"), ("scan.strata.zarr", "done")
    ]  # fmt: skip
    assert ns.load(first[1]["output"]).layers.shape == (1, 9, 9, 3)
    (stack.parent / "bad.tif").unlink()
    assert [entry["status"] for entry in strata(*command, 1)] == ["skipped"] * 3
    assert all("other settings" in entry["error"] for entry in strata(*command, 2, code=1))
    assert [len(entry["levels"]) for entry in strata(*command, 2, "--overwrite")] == [2] * 3
    tifffile.imwrite(stack, 2 * STACK, imagej=True, metadata={"axes": "TZCYX"})
    assert "another input" in strata(*command, 2, code=1)[0]["error"]


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        (["--sigma", "1"], 2, "belongs to --model deblur"),
        (["--levels", "0"], 2, "--levels must be a whole number"),
        (["--model", "flow", "--variant", "odd"], 2, "one of 'plain'"),
        (["--roles", "ss"], 1, "axes TZCYX"),
        (["--levels", "1", "--max-iterations", "1"], 3, "has not converged"),
    ],
)
def test_exit_codes(stack, strata, tmp_path, words, code, message):
    assert message in strata("decompose", stack, "-o", tmp_path / "a.strata.zarr", *words, code=code)


def test_info_and_bmo(stack, strata):
    (info,) = strata("info", stack, "--json")
    assert (info["axes"], info["shape"], info["unit"]) == ("TZCYX", list(STACK.shape), "um")
    (bmo,) = strata("bmo", stack, "--power", 2, "--json")
    assert [frame["value"] for frame in bmo["frames"]] == pytest.approx(
        [ns.bmo_norm(f, power=2, channel_axis=1).value for f in STACK]
    )


def test_help_loads_nothing_heavy_and_a_run_no_qt(stack, tmp_path):
    script = "import sys, atexit; atexit.register(lambda: print(*sys.modules)); "
    script += "from napari_strata.cli.main import main; main()"

    def loaded(*words):
        return set(
            subprocess.run(
                [sys.executable, "-c", script, *words], capture_output=True, text=True, check=True
            ).stdout.split()
        )

    assert not {"numba", "scipy", "dask", "zarr", "rich"} & loaded("decompose", "--help")
    assert not {"qtpy", "napari", "PyQt6"} & loaded("decompose", stack, "-o", tmp_path / "out", "--levels", "1")
    assert len(list((tmp_path / "out").iterdir())) == 1


def test_a_damaged_store_is_made_again_and_its_sheet_follows(strata, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", picture((30, 30)))
    words = "decompose", tmp_path / "a.tif", "-o", tmp_path / "a.strata.zarr"
    strata(*words, "--levels", 2, "--sheet")
    next((tmp_path / "a.strata.zarr" / "layers").rglob("c/1/0/0")).write_bytes(b"")
    assert "--overwrite" in strata(*words, "--levels", 2, code=1)
    strata(*words, "--levels", 2, "--overwrite")
    assert len(np.asarray(ns.load(tmp_path / "a.strata.zarr").layers)) == 2
    narrow = ns.read_image(tmp_path / "a.strata.png").data.shape[1]
    strata(*words, "--levels", 3, "--overwrite")
    assert ns.read_image(tmp_path / "a.strata.png").data.shape[1] > narrow
