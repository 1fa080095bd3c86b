"""Parting a spectrum into noise and structure, which have both gone through one low-pass filter.

The power at the frequency r is taken to be ``exp(-loss * (r / edge)**sharpness) * (noise + structure * r**-fall)``.
Several choices fit a real spectrum about equally well, so all are averaged by their likelihood.
"""

import itertools

import numpy as np

#: From a Gaussian to the sharp cut of zero filling.
_SHARPNESSES = (2, 2.5, 3, 4, 6, 10)
#: Edges give 3, texture less, and blur more.
_FALLS = (2.4, 3, 4)
#: The logarithm of the filter's loss of power at the edge of the band. A Gaussian has 1.5 there.
_LOSSES = np.linspace(0.02, 1.7, 24)
_FAINTEST = 0.05  # of the power at the edge. Below that, the patch's border leaks into the spectrum
_ERROR = 0.08  # relative, of a measured power


def noise_shares(frequencies: np.ndarray, powers: np.ndarray, edge: float) -> np.ndarray:
    """Return the share of noise in each power."""
    loss, sharpness, fall = np.array(list(itertools.product(_LOSSES, _SHARPNESSES, _FALLS))).T[..., None]
    used = powers > _FAINTEST * np.interp(edge, frequencies, powers)
    used[:4] = True  # as many as there are unknowns
    # Both columns are divided by the measured powers, so that errors are relative.
    noise = np.exp(-np.minimum(loss * (frequencies[used] / edge) ** sharpness, 30)) / powers[used]
    columns = np.stack([noise, noise * frequencies[used] ** -fall], axis=1)
    scales = columns.max(axis=2, keepdims=True)
    columns /= scales
    gram = np.einsum("sif,sjf->sij", columns, columns) + 1e-9 * np.eye(2)
    amounts = np.maximum(np.linalg.solve(gram, columns.sum(axis=2, keepdims=True)), 1e-6)

    misfits = np.sum(np.log(np.sum(amounts * columns, axis=1)) ** 2, axis=1)
    error_squared = _ERROR**2 + misfits.min() / used.sum()
    likelihoods = np.exp(-(misfits - misfits.min()) / (2 * error_squared))
    of_noise, of_structure = (amounts / scales).transpose(1, 0, 2)
    return np.average(of_noise / (of_noise + of_structure * frequencies**-fall), axis=0, weights=likelihoods)
