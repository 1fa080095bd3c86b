"""The (BV, L2) hierarchy against a conic solver, closed forms and its identities."""

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from truth import Calculus, assert_certified, ball, least, picture, rms

import napari_strata as ns


def check_levels(shape, channels, spacing, seed=0, tol=1e-3, **options):
    image, calculus = picture(shape, channels, seed).astype(float), Calculus(shape, spacing)
    result = ns.decompose(image, spacing=spacing, channel_axis=channels and -1, tol=tol, **options)
    left = calculus.columns(image)
    for layer, report in zip(result.layers, result.reports, strict=True):
        found = calculus.columns(layer)
        assert_certified(
            report, lambda u, r=left, lam=report.lam: calculus.tv(u) + lam * cp.sum_squares(r - u), found, tol
        )
        left = left - found
    np.testing.assert_allclose(calculus.columns(result.residual), left, atol=1e-9)


@pytest.mark.parametrize(
    ("shape", "channels", "spacing"),
    [
        ((37, 31), None, None),
        ((13, 17), 3, (2.0, 0.7)),
        ((5, 11, 7), 2, (3.0, 1.0, 1.5)),
        ((2, 70), None, None),
        ((41,), None, None),
    ],
)
def test_levels_are_minimisers(shape, channels, spacing):
    check_levels(shape, channels, spacing, levels=4, ratio=3)


@given(st.lists(st.integers(2, 6), min_size=1, max_size=3), st.sampled_from([None, 2]), st.integers(0, 99))
def test_any_small_shape_is_solved(shape, channels, seed):
    spacing = tuple(np.random.default_rng(seed).uniform(0.5, 3, len(shape)))
    check_levels(tuple(shape), channels, spacing, seed, levels=1, lambda0=0.03)


def test_a_tolerance_beyond_float32_is_reached():
    check_levels((12, 13), None, None, tol=1e-7, levels=2)


def test_a_step_loses_the_contrast_that_theory_says():
    image = np.tile(np.where(np.arange(90) < 30, 200.0, 20.0), (17, 1))
    result = ns.decompose(image, levels=4, lambda0=3e-4, tol=1e-5)
    for partial, lam in zip(result.cumulative, result.lambdas, strict=True):
        assert 200 - partial[:, :30].mean() == pytest.approx(1 / (2 * lam * 30), rel=5e-3)
        assert partial[:, 30:].mean() - 20 == pytest.approx(1 / (2 * lam * 60), rel=5e-3)


def test_the_energy_identity_closes_and_is_reported():
    image = picture((150, 131)).astype(float)
    result = ns.decompose(image, levels=9, tol=1e-4)
    parts = sum(r.terms["tv"] / r.lam + u.var() * u.size for r, u in zip(result.reports, result.layers, strict=True))
    error = (parts + np.sum(result.residual**2)) / (image.var() * image.size) - 1
    assert abs(error) < 1e-3
    assert result.reports[-1].identity_error == pytest.approx(error, abs=1e-6)
    assert result.reports[-1].residual_rms == pytest.approx(rms(result.residual), rel=1e-4)


@pytest.mark.parametrize(("shape", "channels", "spacing"), [((14, 19), None, None), ((5, 6, 7), 2, (2.0, 1.0, 1.0))])
def test_g_norm_brackets_the_true_norm(shape, channels, spacing):
    image, calculus = picture(shape, channels), Calculus(shape, spacing)
    centred = calculus.columns(image) - calculus.columns(image).mean(axis=0)
    field = [cp.Variable(centred.shape) for _ in shape]
    true = least(cp.max(cp.norm(cp.hstack(field), axis=1)), [(calculus.div(field) - centred)[1:] == 0])
    axes = {"channel_axis": channels and -1, "spacing": spacing}
    bounds = ns.g_norm(image, **axes)
    assert true / 2 < bounds.lower <= true <= bounds.upper < 2 * true
    assert 0.5 < true * ns.decompose(image, levels=1, **axes).lambdas[0] < 1.2


def test_the_residual_has_the_g_norm_that_lambda_sets():
    result = ns.decompose(picture((60, 70)), levels=3, tol=1e-4)
    bounds = ns.g_norm(result.residual)
    assert bounds.lower * 0.99 <= 1 / (2 * result.lambdas[-1]) <= bounds.upper


@pytest.mark.parametrize("shape", [(96, 96), (48, 48, 48)])
def test_feature_size_is_the_diameter_in_the_unit_of_spacing(shape):
    result = ns.decompose(ball(shape, 12), levels=1, lambda0=0.02, spacing=(0.5,) * len(shape))
    assert result.reports[0].feature_size == pytest.approx(12, rel=0.2)


def test_an_unfinished_level_says_so():
    with pytest.warns(ns.ConvergenceWarning, match="Level 0 has not converged") as caught:
        report = ns.decompose(picture((80, 80)), levels=1, max_iterations=5).reports[0]
    assert caught[0].filename == __file__
    assert (report.converged, report.iterations) == (False, 5)
    assert report.gap > 1e-3
