"""A Gaussian mixture of log brightnesses, which tells the materials of an image from its shading."""

from typing import NamedTuple

import numpy as np

_STEPS = 4


class Cartoon(NamedTuple):
    #: For each sample, the brightness of its material, and one over the variance within that.
    values: np.ndarray
    precisions: np.ndarray


class GaussianMixture:
    """Normal distributions of logarithms, none narrower than `least_width`."""

    def __init__(self, samples: np.ndarray, count: int, least_width: float) -> None:
        self._least_variance = least_width**2
        self._means = np.quantile(samples, (np.arange(count) + 0.5) / count)
        self._variances = np.full(count, samples.var() / 4 + self._least_variance)
        self._shares = np.full(count, 1 / count)

    def refitted(self, samples: np.ndarray) -> Cartoon:
        """Take a few steps of expectation-maximisation (Dempster, Laird and Rubin, 1977) from the last fit."""
        for _ in range(_STEPS):
            distances = np.square(samples - self._means[:, None]) / self._variances[:, None]
            membership = (self._shares / np.sqrt(self._variances))[:, None] * np.exp(-distances / 2) + 1e-30
            membership /= membership.sum(axis=0)
            masses = membership.sum(axis=1)
            self._means = np.einsum("kn,n->k", membership, samples) / masses
            spreads = np.sum(membership * np.square(samples - self._means[:, None]), axis=1) / masses
            self._variances = spreads + self._least_variance
            self._shares = masses / masses.sum()
        precisions = np.einsum("kn,k->n", membership, 1 / self._variances)
        return Cartoon(np.einsum("kn,k->n", membership, self._means / self._variances) / precisions, precisions)
