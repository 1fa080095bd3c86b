"""Independent truth: test pictures, and the energies as conic programs on dense matrices."""

import math

import cvxpy as cp
import numpy as np
import scipy.ndimage
import scipy.sparse

import napari_strata as ns
from napari_strata import jobs


def picture(shape, channels=None, seed=0, noise=4.0):
    """Random balls on a ramp, with noise; channels come last."""
    rng = np.random.default_rng([seed, *shape])
    points = np.moveaxis(np.indices(shape), 0, -1)
    image = 60 + 40 * points[..., -1:] / shape[-1] + np.zeros(channels or 1)
    for radius in max(shape) * np.array([0.4, 0.25, 0.15, 0.1, 0.05]):
        inside = np.linalg.norm(points - rng.uniform(0, shape), axis=-1) < radius
        image[inside] += rng.uniform(15, 60, channels or 1)
    image += rng.normal(0, noise, image.shape)
    return (image if channels else image[..., 0]).astype(np.float32)


def blurred_picture(shape, seed=0):
    """The same through a Gaussian blur of one pixel, as a microscope would see it."""
    noise = np.random.default_rng(seed).normal(0, 4, shape)
    return (scipy.ndimage.gaussian_filter(picture(shape, seed=seed, noise=0), 1) + noise).astype(np.float32)


def ball(shape, radius, height=100.0):
    offsets = np.moveaxis(np.indices(shape), 0, -1) - (np.array(shape) - 1) / 2
    return (height * (np.linalg.norm(offsets, axis=-1) <= radius)).astype(np.float32)


def rms(values):
    return float(np.sqrt(np.mean(np.asarray(values, float) ** 2)))


def matrix_of(operator, shape):
    """Probe a linear map with every unit impulse."""
    impulses = np.eye(int(np.prod(shape))).reshape(-1, *shape)
    return scipy.sparse.csr_array(np.stack([operator(impulse).ravel() for impulse in impulses], axis=1))


class Calculus:
    """Gradient and total variation on one shape, for (pixels, channels) matrices."""

    def __init__(self, shape, spacing=None):
        self.shape, self.size = shape, int(np.prod(shape))
        steps = np.array(spacing or [1.0] * len(shape)) / min(spacing or [1.0])
        self.partials = [
            matrix_of(lambda u, a=axis: np.diff(u, axis=a, append=u.take([-1], axis=a)), shape) / step
            for axis, step in enumerate(steps)
        ]

    def columns(self, image):
        return np.asarray(image, float).reshape(self.size, -1)

    def tv(self, u):
        return cp.sum(cp.norm(cp.hstack([partial @ u for partial in self.partials]), axis=1))

    def hessian(self, u):
        entries = [
            first.T @ first @ u if first is second else first @ second @ u
            for first in self.partials
            for second in self.partials
        ]
        return cp.sum(cp.norm(cp.hstack(entries), axis=1))

    def div(self, field):
        return -sum(partial.T @ component for partial, component in zip(self.partials, field, strict=True))


def least(objective, constraints=()):
    problem = cp.Problem(cp.Minimize(objective), list(constraints))
    problem.solve(solver="CLARABEL")
    assert "optimal" in problem.status
    return problem.value


def assert_certified(report, energy_of, found, tol=1e-3):
    """The report's energy is that of `found`, and its gap covers the distance to the true minimum."""
    energy, best = float(energy_of(found).value), least(energy_of(cp.Variable(found.shape)))
    rounding = 2e-5 * energy + 1e-3
    assert report.converged
    assert report.gap <= tol
    assert abs(report.energy - energy) <= 10 * rounding
    assert -rounding <= energy - best <= report.gap * energy + rounding


EVERY_VARIANT = {
    "bvl2": ns.BVL2(),
    "hessian": ns.Hessian(),
    "dual": ns.DualBVL2(),
    **{f"adaptive {criterion}": ns.AdaptiveBVL2(criterion) for criterion in ("energy", "variation")},
    "deblur": ns.Deblur(sigma=0.8),
    "deblur-flow": ns.DeblurFlow(sigma=0.8),
    "deblur-flow filtered": ns.DeblurFlow(sigma=0.8, variant="filtered"),
    "multiplicative": ns.Multiplicative(),
    "mumford-shah": ns.MumfordShah(),
    "bvl1": ns.BVL1(),
    "bvl1 weighted": ns.BVL1(power=1.5),
    "bvl1 edges": ns.BVL1(edge_beta=5),
    **{f"flow {variant}": ns.Flow(variant) for variant in ("plain", "filtered", "tangential")},
    "osv": ns.OSV(),
    **{f"bvgp {p}": ns.BVGp(p) for p in (1, 3, np.inf)},
    "bvgp texture": ns.BVGp(2, ladder="texture"),
    "bvf": ns.BVF(),
    "bvf isotropic": ns.BVF(power=2, isotropic=True),
    **{kind: ns.Diffusion(kind) for kind in ("heat", "perona-malik", "catte", "nordstrom")},
}
EVERY_JOB = [
    jobs.Denoise(),
    jobs.Deconvolve(sigma=1.0),
    jobs.RemoveBackground(8),
    jobs.KeepSizes(3, 8),
    jobs.CorrectShading(),
]


def cubes_of(shape, family):
    """Yield the slices of the "exact" or the "dyadic" cubes, by testing every cube."""
    shift = 2 ** math.ceil(math.log2(max(shape))) // 3
    for side in range(2, min(shape) + 1):
        for corner in np.ndindex(*(size - side + 1 for size in shape)):
            on_grid = all(
                c % side in (0, shift % side) or c == size - side for c, size in zip(corner, shape, strict=True)
            )
            if family == "exact" or (side.bit_count() == 1 and on_grid):
                yield tuple(slice(c, c + side) for c in corner)


def scanned(image, deviation, zoom=1, elliptical=False):
    """The magnitude that a scanner reconstructs from noisy k-space, which it may crop and pad with zeros."""
    real, imaginary = np.random.default_rng(0).normal(0, 1, (2, *image.shape))
    spectrum = np.fft.fftshift(np.fft.fft2(image + deviation * (real + 1j * imaginary)))
    if elliptical:
        spectrum *= np.hypot(*np.meshgrid(*(np.linspace(-1, 1, side) for side in image.shape), indexing="ij")) < 1
    padded = np.pad(spectrum, [(side * (zoom - 1) // 2,) * 2 for side in image.shape])
    return abs(np.fft.ifft2(np.fft.ifftshift(padded))) * zoom**2
