"""Steps are data."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from truth import picture

import napari_strata as ns
from napari_strata.models import MODELS
from napari_strata.store.history import steps_in
from napari_strata.studies.chain import Chain

IMAGE = ns.Image(data=picture((32, 36), noise=5).clip(1), axes="YX", spacing={"Y": 0.5, "X": 0.5}, unit="um")
VERSION_1 = (
    '{"version": 1, "steps": [{"name": "remove-background", "parameters": {"size": 6000.0}, "release": "0.2.0", '
    '"unit": "nm", "pixel": 250.0}]}'
)


def test_the_first_version_is_read():
    again = ns.repeat(replace(IMAGE, history=VERSION_1), IMAGE)
    np.testing.assert_array_equal(again.data, ns.remove_background(IMAGE, 6))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("remove-background", "os.system", "'os.system' is unknown"),
        ("size", "__class__", "has no __class__"),
        ("6000.0", '"1e3"', "size must be"),
        ('"version": 1', '"version": 2', "version 2"),
        ("}]}", "", "damaged"),
        (VERSION_1, "", "records no steps"),
    ],
)
def test_what_is_unknown_is_refused_by_name(old, new, words):
    with pytest.raises((ValueError, TypeError), match=words):
        ns.repeat(replace(IMAGE, history=VERSION_1.replace(old, new)), IMAGE)


JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.sampled_from(["", "denoise", "decompose", "mix", "sb"]),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["size", "file", "values", "model"]), inner)
    ),
    max_leaves=4,
)


@given(st.dictionaries(st.sampled_from(["name", "parameters", "axes", "roles", "spacing", "unit", "pixel"]), JSON))
def test_any_json_is_taken_or_explained(changes):
    saved = json.loads(VERSION_1)
    saved["steps"][0] |= changes
    try:
        outcome = Chain(steps_in(json.dumps(saved))).outcome
    except (ValueError, TypeError, OSError) as error:
        outcome = str(error)
    assert outcome


def test_steps_that_cannot_be_read_do_not_keep_an_image_from_a_job(tmp_path):
    ns.process_large(ns.correct_shading, replace(IMAGE, history="{"), tmp_path / "a.tif")
    with pytest.raises(ValueError, match="could not be read"):
        ns.repeat(tmp_path / "a.tif", IMAGE)


@pytest.mark.parametrize("name", MODELS)
def test_a_level_of_every_model_is_made_again(tmp_path, name):
    blur = {"psf": np.outer([1, 2, 1], [1, 2, 1])} if name.startswith("deblur") else {}
    ns.export(ns.decompose(IMAGE, MODELS[name](**blur), levels=2), tmp_path / "a.tif", level=1)
    np.testing.assert_allclose(
        ns.repeat(tmp_path / "a.tif", IMAGE).data, ns.read_image(tmp_path / "a.tif").data, atol=0.5
    )


@pytest.mark.parametrize("suffix", [".nii", ".tif", ".ome.zarr"])
@pytest.mark.filterwarnings("ignore:The orientation")
def test_a_lazy_image_does_not_misread_the_file_that_replaced_its_own(tmp_path, suffix):
    ns.export(IMAGE, path := tmp_path / f"a{suffix}", IMAGE.data, dtype="u2")
    image = ns.read_image(path)
    ns.export(image, path, np.asarray(image.data) / 3, overwrite=True)
    with pytest.raises(ValueError, match="written anew"):
        np.asarray(image.data)
