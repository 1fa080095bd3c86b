"""What every model promises, in every variant."""

import dataclasses
import pickle

import numpy as np
import pytest
from truth import EVERY_VARIANT, picture, rms

import napari_strata as ns
from napari_strata.models import MODELS
from napari_strata.results.stacks import cumulative_stack, residual_stack

every_variant = pytest.mark.parametrize("model", EVERY_VARIANT.values(), ids=EVERY_VARIANT)


def test_the_variants_cover_the_models():
    assert {type(model) for model in EVERY_VARIANT.values()} == set(MODELS.values())


@every_variant
def test_the_default_ladder_begins_at_once_and_reaches_the_detail(model):
    image = picture((40, 45))
    result = ns.decompose(image, model)
    left = [report.residual_rms / image.std() for report in result.reports]
    assert 3 <= len(left) <= 20
    assert result.layers[0].std() > 0.01 * image.std()
    assert left[-1] < 0.2
    assert all(report.converged for report in result.reports)
    assert all(np.isnan(report.gap) != model.certified for report in result.reports)
    np.testing.assert_allclose(result.recompose(), image, atol=1e-3)


@every_variant
def test_defaults_depend_on_neither_unit_nor_offset(model):
    image = picture((24, 27)).astype(float)
    if getattr(model, "edge_beta", None):
        other = dataclasses.replace(model, edge_beta=model.edge_beta * 2.0**-20)
    else:
        other = model
    offset = 0.0 if model.combine is np.multiply else 4.0
    first, second = ns.decompose(image, model, levels=3), ns.decompose(image * 2.0**-20 + offset, other, levels=3)
    shift = offset if model.default_ratio > 1 else 0
    assert rms(first.cumulative - (second.cumulative - shift) * 2.0**20) < 0.02 * image.std()


@every_variant
def test_volumes_with_spacing_channels_frames_and_holes(model):
    frames = np.stack([picture((5, 12, 14), 2, seed) for seed in range(2)])
    frames[1, 2, 3:5, 4] = np.nan
    with pytest.warns(UserWarning, match="4 pixels"):
        result = ns.decompose(frames, model, levels=3, batch_axes=[0], channel_axis=-1, spacing=(2, 1, 1))
    assert all(report.converged for report in result.reports)
    np.testing.assert_allclose(result.recompose(), frames, atol=2e-3)
    np.testing.assert_allclose(cumulative_stack(result)[:], result.cumulative, rtol=1e-5, atol=1e-3)
    alone = list(
        ns.iter_levels(frames[0], model, levels=3, lambda0=result.lambdas[0], channel_axis=-1, spacing=(2, 1, 1))
    )
    np.testing.assert_allclose(result.layers[:, 0], [level.layer for level in alone], atol=1e-4)
    expected = np.array([level.residual[1:3, 4] for level in alone])
    np.testing.assert_allclose(residual_stack(result)[:, 0, 1:3, 4], expected, atol=1e-3)


@every_variant
@pytest.mark.parametrize(
    "image", [np.full((9, 8), 7.0), picture((1, 31)), picture((2, 2))], ids=["flat", "line", "tiny"]
)
def test_degenerate_images(model, image):
    result = ns.decompose(image, model)
    assert len(result.layers) < 25
    np.testing.assert_allclose(result.recompose(), image, atol=1e-3)


@every_variant
def test_running_out_of_iterations_is_reported(model):
    if model == ns.Diffusion("heat"):
        assert ns.decompose(picture((30, 30)), model, levels=1).reports[0].iterations == 0
        return
    with pytest.warns(ns.ConvergenceWarning):
        result = ns.decompose(picture((30, 30)), model, levels=2, max_iterations=1, tol=1e-7)
    assert not all(report.converged for report in result.reports)


@every_variant
def test_models_are_values(model):
    copy = pickle.loads(pickle.dumps(model))
    assert (copy == model, hash(copy) == hash(model)) == (True, True)
    assert sum(model == other for other in EVERY_VARIANT.values()) == 1


@pytest.mark.parametrize(
    "model",
    [
        ns.DualBVL2(),
        ns.Hessian(),
        ns.Flow(),
        ns.Deblur(sigma=1.2),
        ns.DeblurFlow(),
        ns.DeblurFlow(variant="filtered"),
        ns.MumfordShah(),
        ns.BVGp(2),
    ],
    ids=repr,
)
def test_the_energy_identity_closes(model):
    result = ns.decompose(picture((24, 26)).astype(float), model, levels=5, tol=1e-5)
    assert abs(result.reports[-1].identity_error) < 1e-3
