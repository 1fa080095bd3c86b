"""Arrays as they come, and the ones that are refused."""

import dask.array as da
import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st
from truth import picture, rms

import napari_strata as ns
from napari_strata.core.axes import guess_roles

IMAGE = np.round(picture((21, 26)) / 2)
OPTIONS = {"levels": 3, "lambda0": 0.01}


def read_only_memmap(image, folder):
    np.save(folder / "image.npy", image)
    return np.load(folder / "image.npy", mmap_mode="r")


WRAPPERS = {
    **{dtype: lambda image, _, dtype=dtype: image.astype(dtype) for dtype in ("u1", ">u2", "i8", "f2", ">f8", "g")},
    "strided": lambda image, _: np.repeat(image[::-1], 2, axis=1)[::-1, ::2],
    "memmap": read_only_memmap,
    "masked": lambda image, _: np.ma.masked_array(image, mask=False),
    "dask": lambda image, _: da.from_array(image.astype(">i2"), chunks=8),
    "xarray": lambda image, _: xarray.DataArray(image, dims=("y", "x")),
    "lazy xarray": lambda image, _: xarray.DataArray(image, dims=("y", "x")).chunk(10),
    "lists": lambda image, _: image.tolist(),
}


@pytest.mark.parametrize("kind", WRAPPERS)
def test_every_container_gives_the_same_layers_and_is_left_alone(kind, tmp_path):
    wrapped = WRAPPERS[kind](IMAGE.copy(), tmp_path)
    result = ns.decompose(wrapped, **OPTIONS)
    assert type(result.layers) is type(result.residual) is np.ndarray
    assert result.layers.dtype == (np.float64 if kind in (">f8", "g", "lists") else np.float32)
    np.testing.assert_allclose(result.layers, ns.decompose(IMAGE, **OPTIONS).layers, atol=1e-2)
    np.testing.assert_array_equal(np.asarray(wrapped), IMAGE)


@given(st.permutations(range(5)))
def test_the_order_of_axes_does_not_matter(order):
    image = np.stack([picture((4, 9, 7), 2, seed) for seed in range(2)])
    expected = ns.decompose(image, batch_axes=(0,), channel_axis=4, spacing=(3, 1, 2), **OPTIONS)
    spacing = [{1: 3, 2: 1, 3: 2}[axis] for axis in order if axis in (1, 2, 3)]
    result = ns.decompose(
        image.transpose(order), batch_axes=(order.index(0),), channel_axis=order.index(4), spacing=spacing, **OPTIONS
    )
    assert rms(result.layers - expected.layers.transpose(0, *(1 + np.array(order)))) < 0.02


def test_the_spacing_of_an_axis_of_length_one_plays_no_part():
    result = ns.decompose(IMAGE[None, :, None], spacing=(1e-3, 2, 1e-9, 2), **OPTIONS)
    np.testing.assert_array_equal(result.layers[:, 0, :, 0], ns.decompose(IMAGE, **OPTIONS).layers)


@pytest.mark.parametrize("wrap", [lambda a: a.filled(np.inf), lambda a: a, lambda a: da.from_array(a, chunks=9)])
def test_holes_take_the_nearest_value_and_come_back_as_nan(wrap):
    holes, filled = np.zeros(IMAGE.shape, bool), IMAGE.copy()
    holes[:, :4], filled[:, :4] = True, IMAGE[:, 4:5]
    with pytest.warns(UserWarning, match="84 pixels") as caught:
        result = ns.decompose(wrap(np.ma.masked_array(IMAGE, holes)), **OPTIONS)
    assert len(caught) == 1
    np.testing.assert_array_equal(result.layers, np.where(holes, np.nan, ns.decompose(filled, **OPTIONS).layers))
    np.testing.assert_allclose(result.recompose(), np.where(holes, np.nan, IMAGE), atol=1e-4)


def test_a_missing_frame_does_not_stop_the_others():
    with pytest.warns(UserWarning, match="546 pixels"):
        result = ns.decompose(np.stack([IMAGE * np.nan, IMAGE]), batch_axes=0)
    np.testing.assert_array_equal(result.layers[:, 1], ns.decompose(IMAGE).layers)


def test_integers_that_float32_would_flatten_get_a_warning():
    with pytest.warns(UserWarning, match="float64"):
        ns.decompose(IMAGE.astype(np.int64) + 10**9, levels=1)


@pytest.mark.parametrize("image", [np.full((5, 6), 0.1), np.full((50, 60), 0.1, "f4"), np.zeros((1, 1), bool)])
def test_a_flat_image_is_one_layer(image):
    result = ns.decompose(image)
    assert len(result.layers) == 1
    np.testing.assert_allclose(result.layers[0], image)


@pytest.mark.parametrize("function", [ns.decompose, ns.iter_levels])
@pytest.mark.parametrize(
    ("image", "options", "cause"),
    [
        (np.zeros((3, 0)), {}, "empty"),
        (IMAGE * 1j, {}, "complex"),
        ("cells.tif", {}, "real numbers"),
        (3.0, {}, "single number"),
        (IMAGE * np.nan, {}, "no finite pixel"),
        (IMAGE * np.float32(1e36), {}, "no-data"),
        (np.ones((2, 2, 2, 2)), {}, "batch_axes"),
        (IMAGE, {"batch_axes": (0, 1)}, "No spatial axis"),
        (IMAGE, {"batch_axes": (0,), "channel_axis": -2}, "twice"),
        (IMAGE, {"channel_axis": 0.5}, "channel_axis"),
        (IMAGE, {"spacing": (1, np.nan)}, "spacing"),
        (IMAGE, {"spacing": 2}, "each of the 2 spatial axes"),
        (IMAGE, {"levels": 2.5}, "levels must be a whole number"),
        (IMAGE, {"levels": 5000}, "overflow"),
        (IMAGE, {"tol": 0}, "tol"),
        (IMAGE, {"ratio": 1}, "give levels"),
        (IMAGE, {"stop": "never"}, "g-norm"),
        (IMAGE, {"model": ns.BVL2}, "instance"),
        (da.zeros((10**6, 10**6), chunks=10**5), {}, "memory"),
    ],
)
def test_bad_input_is_refused_at_the_call_with_its_cause(function, image, options, cause):
    with pytest.raises((ValueError, TypeError, MemoryError), match=cause):
        function(image, **options)


@pytest.mark.parametrize(
    ("shape", "names", "roles"),
    [
        ((40, 152, 126), "   ", "sss"),
        ((3, 350, 350), "   ", "css"),
        ((99, 99, 2), "   ", "ssc"),
        ((17, 2, 88, 89), "    ", "scss"),
        ((6, 40, 96, 96), "    ", "osss"),
        ((30, 99, 99), "tyx", "oss"),
        ((3, 99, 99), "ZYX", "sss"),
        ((2, 9, 9, 3), "CYXS", "ossc"),
    ],
)
def test_axis_roles_are_guessed_from_names_then_lengths(shape, names, roles):
    assert "".join(role[0] for role in guess_roles(shape, names)) == roles
