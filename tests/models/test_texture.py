"""The cartoon and texture models against a conic solver, with every cube spelled out."""

import cvxpy as cp
import numpy as np
import pytest
from truth import Calculus, ball, cubes_of, least, picture, rms

import napari_strata as ns


def striped(shape, channels=None):
    stripes = 20 * np.sin(1.7 * np.arange(shape[-1]))
    return picture(shape, channels) + (stripes[:, None] if channels else stripes)


def assert_certified(result, image, calculus, norm_at, tol, isotropic=False):
    """The reported energy is reached by some g, and the gap covers the distance to the minimum."""
    remainder = calculus.columns(image)
    for level, report in enumerate(result.reports):
        u, potential = cp.Variable(remainder.shape), cp.Variable(remainder.shape)
        g = [d @ potential for d in calculus.partials]
        if not isotropic:
            g = [cp.multiply(d.diagonal()[:, None] != 0, cp.Variable(remainder.shape)) for d in calculus.partials]
        best = least(calculus.tv(u) + report.lam * cp.sum_squares(remainder - u - calculus.div(g)) + norm_at(level, g))
        layer, texture = calculus.columns(result.layers[level]), calculus.columns(result.texture[level])
        remainder = remainder - layer - texture
        assert report.terms["tv"] == pytest.approx(calculus.tv(layer).value, rel=1e-3, abs=1e-2)
        assert report.terms["fidelity"] == pytest.approx(report.lam * np.sum(remainder**2), rel=1e-3)
        cheapest = least(norm_at(level, g), [(calculus.div(g) - texture + texture.mean(axis=0))[1:] == 0])
        assert cheapest <= report.terms["texture"] + 1e-4 * report.energy
        assert report.energy * (1 - report.gap) <= best * (1 + 2e-5) <= report.energy * (1 + 1e-4)
        assert report.gap <= tol
    assert result.texture[-1].std() > 1


@pytest.mark.parametrize(
    ("p", "ladder"), [(1, "fidelity"), (1.25, "fidelity"), (2, "texture"), (8, "fidelity"), (np.inf, "texture")]
)
@pytest.mark.parametrize(("shape", "channels", "spacing"), [((11, 14), 2, None), ((4, 6, 9), None, (2.0, 1.5, 1.0))])
def test_gp(p, ladder, shape, channels, spacing):
    image, calculus = striped(shape, channels), Calculus(shape, spacing)
    options = {"channel_axis": -1 if channels else None, "spacing": spacing}
    result = ns.decompose(image, ns.BVGp(p, 0.4, ladder), levels=2, lambda0=0.02, **options)

    def norm_at(level, g):
        weight = 0.4 / (2**level if ladder == "texture" else 1)
        return weight * calculus.size ** (1 - 1 / p) * cp.norm(cp.norm(cp.hstack(g), axis=1), p)

    assert_certified(result, image, calculus, norm_at, 1e-3)


@pytest.mark.parametrize(
    ("shape", "channels", "spacing", "options"),
    [
        ((9, 13), None, None, {}),
        ((7, 8), 2, (1.0, 1.5), {}),
        ((4, 5, 6), None, (2.0, 1.0, 1.0), {"power": 2}),
        ((6, 8), None, None, {"squares": "exact"}),
        ((6, 8), 2, None, {"squares": "exact", "power": 2, "isotropic": True}),
    ],
)
def test_div_bmo(shape, channels, spacing, options):
    image, calculus, model = striped(shape, channels), Calculus(shape, spacing), ns.BVF(0.25, **options)
    result = ns.decompose(image, model, levels=1, lambda0=0.04, channel_axis=-1 if channels else None, spacing=spacing)
    pixels = [np.arange(calculus.size).reshape(shape)[cube].ravel() for cube in cubes_of(shape, model.squares)]

    def oscillation(component, rows):
        lengths = cp.norm((np.eye(len(rows)) - 1 / len(rows)) @ component[rows], axis=1)
        return cp.norm(lengths, model.power) / len(rows) ** (1 / model.power)

    def norm_at(level, g):
        return 0.25 * calculus.size * sum(cp.max(cp.hstack([oscillation(c, rows) for rows in pixels])) for c in g)

    assert_certified(result, image, calculus, norm_at, 1e-2, model.isotropic)
    (report,) = result.reports
    assert sorted(square.axis for square in report.squares) == list(range(len(shape)))
    assert 0.25 * calculus.size * sum(s.value for s in report.squares) == pytest.approx(report.terms["texture"])


@pytest.mark.parametrize("model", [ns.BVGp, ns.BVF])
def test_the_period_is_a_length_that_parts_texture_from_shape(model):
    stripes = 20 * np.sin(2 * np.pi * np.arange(48) / 8) + np.zeros((48, 1))
    for period, share in ((3.0, 1), (0.8, 0)):
        result = ns.decompose(
            stripes + ball((48, 48), 15), model(period=period), levels=1, lambda0=0.2, spacing=(0.2, 0.2)
        )
        assert rms(result.texture[0]) / rms(stripes) == pytest.approx(share, abs=0.25)
