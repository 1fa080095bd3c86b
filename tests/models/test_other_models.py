"""The models with no duality gap, and the adaptive one, against slow, plain versions."""

import numpy as np
import pytest
import scipy.linalg
import scipy.ndimage as ndi
import scipy.optimize
import scipy.sparse as sparse
from scipy.sparse.linalg import spsolve
from truth import Calculus, ball, picture, rms

import napari_strata as ns
from napari_strata.results.outlines import active_boxes


def test_no_descent_improves_on_a_multiplicative_level():
    image, c = picture((12, 13)).astype(float), Calculus((12, 13))
    result = ns.decompose(image, ns.Multiplicative(), levels=1, lambda0=4, tol=1e-5)
    r, u = (x.ravel() / image.mean() for x in (image, result.layers[0]))

    def energy(u):
        return np.sqrt(sum((d @ u) ** 2 for d in c.partials) + 1e-14).sum() + 4 * np.sum((r / u - 1) ** 2)

    assert result.reports[0].energy == pytest.approx(energy(u), rel=1e-4)
    assert scipy.optimize.minimize(energy, u, method="L-BFGS-B").fun > energy(u) * (1 - 1e-4)


def test_a_zero_background_is_floored_with_a_word_and_comes_back():
    image = ball((40, 40), 12) * picture((40, 40))
    with pytest.warns(UserWarning, match="such as zeros"):
        result = ns.decompose(image, ns.Multiplicative())
    assert result.layers.min() > 0
    assert result.cumulative[-1, 0, 0] == pytest.approx(0.02 * image.mean(), rel=0.05)
    np.testing.assert_allclose(result.recompose(), image, rtol=1e-5, atol=1e-6)


def test_negative_data_is_explained():
    with pytest.raises(ValueError, match="clearly negative"):
        ns.decompose(picture((9, 9)) - 100, ns.Multiplicative())


def test_mumford_shah_solves_both_of_its_equations():
    image, c = picture((16, 18)).astype(float), Calculus((16, 18), (1.5, 1))
    result = ns.decompose(image, ns.MumfordShah(0.02, 0.7), levels=1, lambda0=0.003, spacing=(1.5, 1), tol=1e-9)
    u, w = result.layers[0].ravel(), 1 - result.edges[0].ravel()
    slopes = sum((d @ u) ** 2 for d in c.partials)
    stiffness = sum(0.02 * d.T @ sparse.diags(w**2) @ d for d in c.partials) + 0.003 * sparse.identity(c.size)
    np.testing.assert_allclose(u, spsolve(stiffness.tocsc(), 0.003 * image.ravel()), atol=0.02)
    healing = sum(0.7 * d.T @ d for d in c.partials) + sparse.diags(0.02 * slopes + 1 / 2.8)
    np.testing.assert_allclose(w, spsolve(healing.tocsc(), np.full(c.size, 1 / 2.8)), atol=1e-3)
    length = sum(0.7 * np.sum((d @ w) ** 2) for d in c.partials) + np.sum((1 - w) ** 2) / 2.8
    terms = {"smoothness": 0.02 * w**2 @ slopes, "fidelity": 0.003 * np.sum(result.residual**2), "edges": length}
    assert result.reports[0].terms == pytest.approx(terms, rel=1e-4)
    assert w.min() < 0.3


def test_heat_is_the_matrix_exponential():
    image, c = picture((9, 11)), Calculus((9, 11), (1, 2))
    laplacian = sum(d.T @ d for d in c.partials).toarray()
    result = ns.decompose(image, ns.Diffusion(), levels=3, lambda0=0.1, spacing=(1, 2))
    expected = [scipy.linalg.expm(-laplacian / (2 * lam)) @ image.ravel() for lam in result.lambdas]
    np.testing.assert_allclose(result.cumulative.reshape(3, -1), expected, atol=1e-3)


@pytest.mark.parametrize("kind", ["perona-malik", "catte", "nordstrom"])
def test_nonlinear_diffusion_follows_tiny_explicit_steps(kind):
    image, c = picture((20, 22)).astype(float), Calculus((20, 22))
    f = image.ravel()
    u = np.full_like(f, f.mean()) if kind == "nordstrom" else f.copy()
    for _ in range(800 if kind == "nordstrom" else 200):
        seen = ndi.gaussian_filter(u.reshape(image.shape), 1).ravel() if kind == "catte" else u
        g = 1 / (1 + sum((d @ seen) ** 2 for d in c.partials) / 10**2)
        u += 0.01 * (c.div([g * (d @ u) for d in c.partials]) + 2 * (kind == "nordstrom") * (f - u))
    found = ns.decompose(image, ns.Diffusion(kind, beta=10), levels=1, lambda0=2 if kind == "nordstrom" else 0.25)
    assert rms(found.layers[0].ravel() - u) < 0.1 * rms(f - u)


@pytest.mark.parametrize("criterion", ["energy", "variation"])
def test_adaptive_skips_flat_ground_and_leaves_no_seam(criterion):
    image = np.pad(picture((40, 40)), ((20, 140), (150, 30)), constant_values=50)
    result = ns.decompose(image, ns.AdaptiveBVL2(criterion), levels=9)
    assert result.depth[30:50, 160:180].min() == 9
    assert result.depth[-1, 0] < 7
    assert not result.layers[result.depth[-1, 0] :, -1, 0].any()
    ground = ~ndi.binary_dilation(image != 50, iterations=4)
    for flat, found in ((ground, result.cumulative[-1]), (ground.T, result.cumulative[-1].T)):
        steps_between_boxes = np.diff(found)[:, 7::8][(flat[:, 1:] & flat[:, :-1])[:, 7::8]]
        assert abs(steps_between_boxes).max() < 0.003 * np.ptp(image)
    for level in range(9):
        boxes, covered = active_boxes(result, level), np.zeros(image.shape, bool)
        for low, high in zip(boxes.low, boxes.high, strict=True):
            covered[tuple(map(slice, low, high))] = True
        np.testing.assert_array_equal(covered, result.depth > level)


def test_adaptive_with_no_threshold_is_the_full_hierarchy():
    image = picture((40, 50))
    full, adaptive = (ns.decompose(image, model, levels=5) for model in (ns.BVL2(), ns.AdaptiveBVL2(threshold=0)))
    np.testing.assert_allclose(adaptive.layers, full.layers, atol=1e-4)
