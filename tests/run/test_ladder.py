"""Where the ladder starts and ends, and how frames share it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from truth import picture, rms

import napari_strata as ns

IMAGE = picture((70, 64), noise=5)


def test_the_automatic_ladder_ends_two_levels_past_the_noise():
    residuals = [report.residual_rms for report in ns.decompose(IMAGE).reports]
    assert residuals[-3] < 5.5
    assert residuals[-4] > 4.5


@given(st.integers(-25, 25), st.floats(-1e6, 1e6))
def test_defaults_ignore_unit_and_offset(exponent, offset):
    gain, image = 10.0**exponent, IMAGE[:24, :30].astype(float)
    plain, moved = ns.decompose(image), ns.decompose((image + offset) * gain)
    np.testing.assert_allclose(moved.lambdas * gain, plain.lambdas, rtol=1e-3)
    assert rms(moved.cumulative / gain - offset - plain.cumulative) < 0.1


@pytest.mark.parametrize("stop", ["g-norm", "layer-change", "energy-change"])
@pytest.mark.parametrize("lambda0", [None, 2e-5])
def test_each_stopping_rule_ends_at_the_first_level_that_meets_it(stop, lambda0):
    result = ns.decompose(IMAGE, stop=stop, stop_threshold=0.04, lambda0=lambda0)
    residuals = IMAGE - result.cumulative
    measures = {
        "g-norm": [np.sqrt(np.prod(ns.g_norm(r)) / np.prod(ns.g_norm(IMAGE))) for r in residuals],
        "layer-change": [layer.std() / IMAGE.std() for layer in result.layers],
        "energy-change": -np.diff([IMAGE.var(), *residuals.var(axis=(1, 2))]) / IMAGE.var(),
    }[stop]
    assert measures[-1] <= 0.04 < measures[-2]


def test_levels_cap_a_stopping_rule():
    assert len(ns.decompose(IMAGE, stop="noise", levels=2).layers) == 2


def test_any_ratio_is_followed():
    np.testing.assert_allclose(ns.decompose(IMAGE, levels=3, lambda0=0.01, ratio=1.3).lambdas, [0.01, 0.013, 0.0169])


def test_frames_share_the_ladder_of_the_coarsest():
    frames = np.stack([0.1 * IMAGE, IMAGE, np.zeros_like(IMAGE)], axis=-1)
    result = ns.decompose(frames, levels=4, batch_axes=[-1])
    assert result.lambdas[0] == pytest.approx(ns.decompose(IMAGE, levels=1).lambdas[0])
    alone = [ns.decompose(frames[..., t], levels=4, lambda0=result.lambdas[0]) for t in range(3)]
    np.testing.assert_allclose(result.layers, np.stack([one.layers for one in alone], axis=-1), atol=1e-3)
    assert result.reports[2].energy == pytest.approx(sum(one.reports[2].energy for one in alone))


def test_iter_levels_yields_what_decompose_returns():
    result, levels = ns.decompose(IMAGE), list(ns.iter_levels(IMAGE))
    np.testing.assert_array_equal([level.layer for level in levels], result.layers)
    np.testing.assert_allclose([level.residual for level in levels], IMAGE - result.cumulative, atol=1e-4)
    assert tuple(level.report for level in levels) == result.reports


def test_a_ladder_that_outgrows_memory_keeps_its_levels(monkeypatch):
    monkeypatch.setattr("napari_strata.core.memory.available_bytes", lambda: 20 * IMAGE.nbytes)
    with pytest.warns(UserWarning, match="no more fit in memory"):
        result = ns.decompose(IMAGE, ratio=1.2)
    assert len(result.layers) == 7
    np.testing.assert_allclose(result.recompose(), IMAGE, atol=1e-3)
