"""Holes, outliers, offsets and extreme parameters, for every variant."""

import dataclasses
import math
import warnings

import cvxpy as cp
import numpy as np
import pytest
import scipy.ndimage as ndi
from hypothesis import given, settings
from hypothesis import strategies as st
from truth import EVERY_JOB, EVERY_VARIANT, Calculus, blurred_picture, least, matrix_of, picture, rms

import napari_strata as ns
from napari_strata.core.options import Options
from napari_strata.core.parameters import parameters_of
from napari_strata.engine.control import Certificate
from napari_strata.models.base import Step
from napari_strata.run.recipe import changed

every_variant = pytest.mark.parametrize("model", EVERY_VARIANT.values(), ids=EVERY_VARIANT)
with_holes = pytest.mark.filterwarnings("ignore:.*pixels are NaN")


@with_holes
@every_variant
def test_the_residual_does_not_grow_beside_a_border_of_holes(model):
    image = blurred_picture((36, 40))
    image[:, :6] = np.nan
    result = ns.decompose(image, model)
    left = [report.residual_rms for report in result.reports]
    assert left[-1] <= 1.05 * min(left)
    assert np.nanmax(abs(result.denoised() - image)) < np.nanmax(image) - np.nanmin(image)
    np.testing.assert_allclose(result.recompose(), image, atol=2e-3)


@with_holes
def test_a_hole_has_no_fidelity_in_deblurring():
    image, calculus = blurred_picture((12, 14)).astype(float), Calculus((12, 14))
    image[:, :3] = image[5, 8] = np.nan
    known = np.isfinite(image).ravel()
    blur = matrix_of(lambda u: ndi.gaussian_filter(u, 1.0), image.shape)[known]
    u = cp.Variable((image.size, 1))
    best = least(calculus.tv(u) + 0.1 * cp.sum_squares(blur @ u - calculus.columns(image)[known]))
    (report,) = ns.decompose(image, ns.Deblur(1.0), levels=1, lambda0=0.1).reports
    assert -1e-5 <= 1 - best / report.energy <= report.gap + 1e-5


@every_variant
def test_one_hot_pixel_spoils_neither_convergence_nor_the_picture(model):
    clean = picture((40, 44), noise=0)
    image = picture((40, 44))
    far = np.s_[:, :22]
    usual_error = rms((ns.decompose(image, model).denoised() - clean)[far])
    image[20, 30] = 65535
    assert rms((ns.decompose(image, model).denoised() - clean)[far]) < usual_error + 4  # the noise


def test_a_hot_pixel_ends_no_tiled_ladder(tmp_path):
    image = picture((70, 80))
    image[20, 30] = 65535
    result = ns.decompose_large(image, tmp_path / "a.strata.zarr", tile=40)
    assert rms(np.asarray(result.residual)[40:]) < 5


def test_a_ladder_whose_residual_grows_stops_and_says_so():
    class Diverging(ns.BVL2):
        def step(self, task):
            return Step(-task.remainder, 2 * task.remainder, Certificate({"tv": 1.0}, 0.0))

    with pytest.warns(UserWarning, match="begun to grow"):
        assert len(ns.decompose(picture((9, 9)), Diverging(), levels=9).reports) == 2


@pytest.mark.filterwarnings("ignore::napari_strata.ConvergenceWarning")
@pytest.mark.parametrize(("offset", "dtype"), [(60_000, np.uint16), (10**6, np.int32)])
@pytest.mark.parametrize("name", ["bvl2", "hessian", "bvl1", "deblur", "osv", "bvgp 1"])
def test_the_report_is_that_of_the_rounded_layer(name, offset, dtype):
    model, image = EVERY_VARIANT[name], (picture((24, 26)) / 10).round().astype(dtype) + dtype(offset)
    result = ns.decompose(image, model, levels=1)
    (report,), calculus = result.reports, Calculus(image.shape)
    term, measure = ("hessian", calculus.hessian) if name == "hessian" else ("tv", calculus.tv)
    assert report.terms[term] == pytest.approx(measure(calculus.columns(result.layers[0]) - offset).value, rel=1e-4)
    (better,) = ns.decompose(image.astype(float), model, levels=1, lambda0=report.lam, tol=1e-5).reports
    assert 1 - better.energy / report.energy <= report.gap + 1e-6


def test_a_layer_that_float32_cannot_hold_is_reported_with_the_cure():
    with pytest.warns(ns.ConvergenceWarning, match="float64"):
        ns.decompose((picture((40, 44)) / 30).astype(np.int32) + 4 * 10**6, levels=1)


@every_variant
def test_denoised_does_not_depend_on_a_huge_unit(model):
    image = blurred_picture((24, 27))
    huge = dataclasses.replace(model, edge_beta=5 * 2.0**70) if getattr(model, "edge_beta", None) else model
    found = ns.decompose(image * np.float32(2.0**70), huge).denoised() / 2.0**70
    assert rms(found - ns.decompose(image, model).denoised()) < 0.05 * image.std()


def ends_of(declared):
    """Return the least and the largest value that a parameter takes."""
    least = declared.at_least if declared.above is None else math.nextafter(declared.above, math.inf)
    largest = declared.at_most if declared.below is None else math.nextafter(declared.below, 0)
    return least, 1e308 if declared.infinite else largest


def numbers_of(described):
    kinds = ("number", "integer", "widths", "numbers")
    return {name: declared for name, declared in parameters_of(described).items() if declared.kind in kinds}


def works_or_explains(call):
    """Python's and NumPy's own messages have no capital, colon or full stop."""
    message = None
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            warnings.simplefilter("ignore", ns.ConvergenceWarning)
            assert np.isfinite(call()).all()
    except (ValueError, MemoryError, FloatingPointError) as error:
        message = str(error)
    assert message is None or message.endswith("."), message


@pytest.mark.parametrize("described", [Options(), *EVERY_VARIANT.values(), *EVERY_JOB], ids=repr)
def test_every_number_has_a_stated_range(described):
    assert all(None not in ends_of(declared) for declared in numbers_of(described).values())


@every_variant
@settings(max_examples=14)
@given(data=st.data())
def test_the_ends_of_a_models_ranges_work_or_are_explained(model, data):
    numbers = numbers_of(model) | numbers_of(Options)
    for slow in ("levels", "max_iterations", "steps"):
        numbers.pop(slow, None)
    name, value = data.draw(st.sampled_from([(name, end) for name in numbers for end in ends_of(numbers[name])]))
    options = {"levels": 2, "max_iterations": 40} | ({name: value} if name in parameters_of(Options) else {})

    def run():
        varied = model if name in options else dataclasses.replace(model, **{name: value})
        return ns.decompose(picture((10, 12)), varied, **options).layers

    works_or_explains(run)


@pytest.mark.parametrize("job", EVERY_JOB, ids=lambda job: job.name)
def test_the_ends_of_a_jobs_ranges_work_or_are_explained(job):
    call = getattr(ns, job.name.replace("-", "_"))
    optics = {"aperture": 1.0, "wavelength": 500, "spacing": (0.1, 0.1)}
    for name, declared in numbers_of(job).items():
        others = optics if name in ("aperture", "wavelength", "refractive_index") else changed(job)
        for end in ends_of(declared):
            works_or_explains(lambda: call(picture((20, 22)), **others | {name: end}))


@pytest.mark.parametrize(
    ("model", "options", "name"),
    [
        (ns.Flow(beta=3), {}, "beta"),
        (ns.DeblurFlow(edge_sigma=3), {}, "edge_sigma"),
        (ns.BVL1(size=4), {"lambda0": 1}, "size"),
        (ns.Diffusion(beta=3), {}, "beta"),
        (ns.BVL2(), {"stop_threshold": 0.5}, "stop_threshold"),
    ],
)
def test_a_setting_without_effect_is_named(model, options, name):
    with pytest.warns(UserWarning, match=f"^{name} has no effect"):
        ns.decompose(picture((9, 9)), model, levels=1, **options)


def test_a_report_says_what_its_gap_is_proven_for():
    models = ns.BVL2(), ns.Flow(), ns.AdaptiveBVL2(), ns.Diffusion()
    parts = [ns.decompose(picture((9, 9)), model, levels=1).reports[0].gap_of for model in models]
    assert parts == ["the level", "each step", "each rectangle, before blending", "nothing"]


def test_nordstroms_levels_go_from_coarse_to_fine():
    sizes = [report.feature_size for report in ns.decompose(picture((90, 90)), ns.Diffusion("nordstrom")).reports]
    assert sizes[0] > 4 * sizes[-1]
