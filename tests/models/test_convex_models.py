"""The convex two-part models against a conic solver and closed forms."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.ndimage as ndi
from truth import Calculus, assert_certified, ball, matrix_of, picture, rms

import napari_strata as ns

CASES = [((13, 15), None, None), ((9, 10), 2, None), ((4, 6, 7), None, (2.0, 1.0, 1.5))]
each_case = pytest.mark.parametrize(("shape", "channels", "spacing"), CASES)


def levels_of(model, shape, channels, spacing, **options):
    """Yield the calculus, and each level's remainder, layer and report."""
    image, calculus = picture(shape, channels), Calculus(shape, spacing)
    remainder = calculus.columns(image)
    for level in ns.iter_levels(
        image, model, levels=3, channel_axis=-1 if channels else None, spacing=spacing, **options
    ):
        yield calculus, remainder, calculus.columns(level.layer), level.report
        remainder = calculus.columns(level.residual)


def stopping(calculus, remainder, spacing, beta):
    """The function g of the smoothed gradient, and the raw slope, as columns."""
    sigmas = [min(spacing) / step for step in spacing] if spacing else [1] * len(calculus.shape)
    smooth = calculus.columns(ndi.gaussian_filter(remainder.reshape(*calculus.shape, -1), [*sigmas, 0]))
    s, raw = (np.linalg.norm(np.hstack([d @ x for d in calculus.partials]), axis=1) for x in (smooth, remainder))
    return 1 / (1 + (s[:, None] / beta) ** 2), raw[:, None]


@each_case
@pytest.mark.parametrize("lambda0", [None, 0.02])
def test_hessian(shape, channels, spacing, lambda0):
    for c, r, layer, report in levels_of(ns.Hessian(), shape, channels, spacing, lambda0=lambda0):
        assert_certified(report, lambda u: c.hessian(u) + report.lam * cp.sum_squares(r - u), layer)


def test_hessian_gives_a_smooth_hill_no_steps():
    y, x = np.indices((96, 96))
    hill = 100 * np.exp(-((y - 48) ** 2 + (x - 48) ** 2) / 800)
    noisy = hill + np.random.default_rng(0).normal(0, 5, hill.shape)
    smooth, stepped = (ns.decompose(noisy, model).denoised() for model in (ns.Hessian(), ns.BVL2()))
    assert rms(smooth - hill) < 0.7 * rms(stepped - hill)


@each_case
def test_dual(shape, channels, spacing):
    for c, r, layer, report in levels_of(ns.DualBVL2(), shape, channels, spacing):
        assert_certified(report, lambda u: c.tv(u) + report.lam * cp.sum_squares(r - u), r - layer)


@each_case
@pytest.mark.parametrize("model", [ns.BVL1(), ns.BVL1(power=1.5), ns.BVL1(edge_beta=8)], ids=repr)
def test_l1(model, shape, channels, spacing):
    for c, r, layer, report in levels_of(model, shape, channels, spacing):
        g = np.maximum(stopping(c, r, spacing, 8)[0], 0.05) if model.edge_beta else 1

        def energy(u):
            distance = cp.sum(cp.norm(cp.multiply(r - u, 1 / g), axis=1)) / 1e3
            return c.tv(u) + report.lam * 1e3**model.power * distance**model.power

        assert_certified(report, energy, layer)


@each_case
@pytest.mark.parametrize("variant", ["filtered", "tangential"])
def test_one_step_of_an_edge_aware_flow(variant, shape, channels, spacing):
    for c, r, layer, report in levels_of(ns.Flow(variant, steps=1, beta=6), shape, channels, spacing):
        g, slope = stopping(c, r, spacing, 6)
        factor = np.maximum(g * slope / 6 if variant == "tangential" else g, 0.01)
        assert_certified(
            report, lambda u: c.tv(u) + report.lam * cp.sum_squares(cp.multiply(r - u, factor**-0.5)), layer
        )


@each_case
@pytest.mark.parametrize("blur", ["gaussian", "lopsided", "filtered"])
def test_deblur(blur, shape, channels, spacing):
    sigma, psf = (0.6, 1.2, 0.9)[: len(shape)], np.random.default_rng(1).random((4, 3, 2)[: len(shape)])
    if blur == "gaussian":
        model, matrix = ns.Deblur(sigma), matrix_of(lambda x: ndi.gaussian_filter(x, sigma), shape)
    else:
        model = ns.Deblur(psf=psf) if blur == "lopsided" else ns.DeblurFlow(psf=psf, variant=blur, steps=1, beta=6)
        matrix = matrix_of(lambda x: ndi.convolve(x, psf / psf.sum(), mode="reflect"), shape)
    for c, r, layer, report in levels_of(model, shape, channels, spacing):
        costs = np.maximum(stopping(c, r, spacing, 6)[0][:, 0], 0.1) if blur == "filtered" else 1

        def energy(u):
            slopes = cp.norm(cp.hstack([d @ u for d in c.partials]), axis=1)
            return cp.sum(cp.multiply(costs, slopes)) + report.lam * cp.sum_squares(r - matrix @ u)

        assert_certified(report, energy, layer)


@each_case
def test_osv(shape, channels, spacing):
    for c, r, layer, report in levels_of(ns.OSV(), shape, channels, spacing):
        inverse = np.linalg.pinv(sum(d.T @ d for d in c.partials).toarray(), 1e-10, hermitian=True)
        field = np.vstack([d @ inverse for d in c.partials])
        assert_certified(report, lambda u: c.tv(u) + report.lam * cp.sum_squares(field @ (r - u)), layer)
        np.testing.assert_allclose(layer.mean(axis=0), r.mean(axis=0), atol=1e-3)


def test_the_sieve_takes_its_first_size_as_a_length_and_names_its_ranges():
    image = np.hstack([ball((48, 48), 12, 3), ball((48, 48), 6, 200), ball((48, 48), 3, 30)])
    result = ns.decompose(image, ns.BVL1(size=1.7), levels=3, spacing=(0.1, 0.1), tol=1e-4)
    np.testing.assert_allclose(result.layers[:, 24, 24::48], np.diag([3, 200, 30]), atol=0.5)
    np.testing.assert_allclose([r.size_range for r in result.reports], [(1.7, np.inf), (0.85, 1.7), (0.425, 0.85)])


def test_a_flow_on_a_disc_has_the_residual_of_its_last_lambda():
    image = ball((64, 64), 12)
    flow, single = (
        ns.decompose(image, model, levels=count, lambda0=first, tol=1e-4)
        for model, count, first in ((ns.Flow(steps=3), 2, 0.002), (ns.BVL2(), 1, 0.004))
    )
    assert flow.residual[32, 32] == pytest.approx(single.residual[32, 32], rel=0.02)
    assert rms(flow.residual - single.residual) < 1
