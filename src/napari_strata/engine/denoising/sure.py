"""Monte-Carlo SURE (Ramani, Blu and Unser, 2008): Stein's unbiased estimate of a denoiser's mean squared error.

That risk is the energy of what the denoiser removes, less that of the noise, plus twice the denoiser's divergence.
The divergence is estimated from how the result moves when a random probe, correlated like the noise, is added.
"""

import copy
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.fft

PROBE_SIZE = 0.3  # in deviations of the noise


class Trial(NamedTuple):
    """What a denoiser made of a sample, and of the sample with the probe added."""

    plain: np.ndarray
    probed: np.ndarray


def draw_probe(shape: tuple[int, ...], correlations: Sequence[Sequence[float]]) -> np.ndarray:
    """Draw noise of variance 1 with these correlations. Random signs give a steadier estimate than normal values."""
    probe = np.random.default_rng(0).choice(np.array([-1, 1], np.float32), shape)
    for axis, lags in enumerate(correlations):
        if len(lags) > 1:
            waves = np.cos(2 * np.pi * np.outer(scipy.fft.rfftfreq(shape[axis]), np.arange(1, len(lags))))
            gains = np.sqrt(np.maximum(1 + 2 * np.einsum("wl,l->w", waves, lags[1:]), 0))
            spectrum = np.moveaxis(scipy.fft.rfft(probe, axis=axis), axis, -1) * gains
            probe = np.moveaxis(scipy.fft.irfft(spectrum, shape[axis]), -1, axis)
    return np.ascontiguousarray(probe, np.float32)


def blended(weights: Sequence[float] | np.ndarray, trials: Sequence[Trial]) -> Trial:
    plain = sum(float(weight) * trial.plain for weight, trial in zip(weights, trials, strict=True))
    probed = sum(float(weight) * trial.probed for weight, trial in zip(weights, trials, strict=True))
    return Trial(np.asarray(plain), np.asarray(probed))


class MonteCarloSure:
    """Compares denoisers on one sample, whose noise has the variance 1 where it is `live`.

    `emphasis` says how much the error of each pixel counts.
    """

    def __init__(
        self, sample: np.ndarray, live: np.ndarray, emphasis: np.ndarray, correlations: Sequence[Sequence[float]]
    ) -> None:
        self._probe = live * draw_probe(sample.shape, correlations)
        self._emphasis = emphasis
        self.input = Trial(sample, sample + PROBE_SIZE * self._probe)

    def of_frame(self, frame: int) -> "MonteCarloSure":
        """Return the comparison on one frame of a series, with the same probe."""
        part = copy.copy(self)
        part._probe, part._emphasis = self._probe[frame], self._emphasis[frame]
        part.input = Trial(self.input.plain[frame], self.input.probed[frame])
        return part

    def _terms(self, trials: Sequence[Trial]) -> tuple[np.ndarray, np.ndarray]:
        """Return G and b, for which the blend with the weights w has the risk ``w G w + 2 w b`` and a constant."""
        taken = np.stack([(trial.plain - self.input.plain).ravel() for trial in trials]).astype(float)
        gram = np.einsum("in,jn->ij", taken * self._emphasis.ravel(), taken)
        sensor = self._emphasis * self._probe / PROBE_SIZE
        passed = np.array([np.sum(sensor * (trial.probed - trial.plain), dtype=float) for trial in trials])
        return gram, passed

    def risk(self, trial: Trial) -> float:
        gram, passed = self._terms([trial])
        return float(gram[0, 0] + 2 * passed[0])

    def best_blend(self, trials: Sequence[Trial]) -> np.ndarray:
        """Return the weights of least risk that add up to 1, and are not negative."""
        gram, passed = self._terms(trials)
        count = len(trials)
        gram += 1e-9 * (gram.trace() + 1) * np.eye(count)
        best, best_risk = np.full(count, 1 / count), np.inf
        # The trials are few, so every choice of those that get no weight can be tried.
        for free in map(np.array, itertools.product((True, False), repeat=count)):
            if not free.any():
                continue
            weights = np.zeros(count)
            ones = np.ones((free.sum(), 1))
            system = np.block([[gram[np.ix_(free, free)], ones], [ones.T, np.zeros((1, 1))]])
            wanted = np.r_[-passed[free], 1]
            weights[free] = np.linalg.solve(system, wanted)[:-1]
            risk = weights @ gram @ weights + 2 * weights @ passed
            if weights.min() >= 0 and risk < best_risk:
                best, best_risk = weights, risk
        return best
