"""The time that other solvers take to reach our energy, level by level, on our remainders."""

import time

import numba
import numpy as np
import pyproximal
from common import camera, header, row, seconds
from skimage.restoration import denoise_tv_chambolle
from sporco.admm.tvl2 import TVL2Denoise

import napari_strata as ns

LIMIT = 3.0  # seconds for one run of a peer on one level


def energy(u, f, lam):
    u = np.asarray(u, float).reshape(f.shape)
    slopes = [np.diff(u, axis=axis, append=u.take([-1], axis)) for axis in (0, 1)]
    return np.hypot(*slopes).sum() + lam * np.sum((f - u) ** 2)


@numba.njit(fastmath=True)
def gauss_seidel(f, weight, sweeps):
    """The fixed-point scheme of Tadmor, Nezzar and Vese (2004), section 4.3, with mirrored borders."""
    u, (height, width), smoothing = f.copy(), f.shape, 1e-4
    for _ in range(sweeps):
        for i in range(height):
            up, down = max(i - 1, 0), min(i + 1, height - 1)
            for j in range(width):
                left, right, here = max(j - 1, 0), min(j + 1, width - 1), u[i, j]
                south = (down > i) / np.sqrt(
                    smoothing + (u[down, j] - here) ** 2 + ((u[i, right] - u[i, left]) / 2) ** 2
                )
                north = (up < i) / np.sqrt(smoothing + (here - u[up, j]) ** 2 + ((u[up, right] - u[up, left]) / 2) ** 2)
                east = (right > j) / np.sqrt(smoothing + (u[i, right] - here) ** 2 + ((u[down, j] - u[up, j]) / 2) ** 2)
                west = (left < j) / np.sqrt(
                    smoothing + (here - u[i, left]) ** 2 + ((u[down, left] - u[up, left]) / 2) ** 2
                )
                pulled = south * u[down, j] + north * u[up, j] + east * u[i, right] + west * u[i, left]
                u[i, j] = (f[i, j] + weight * pulled) / (1 + weight * (south + north + east + west))
    return u


def sporco(f, weight, count):
    return TVL2Denoise(
        f, weight, TVL2Denoise.Options({"MaxMainIter": count, "RelStopTol": 0.0, "AbsStopTol": 0.0})
    ).solve()


PEERS = {
    "scikit-image": lambda f, weight, count: denoise_tv_chambolle(f, weight, eps=0, max_num_iter=count),
    "PyProximal": lambda f, weight, count: pyproximal.TV(f.shape, weight, niter=count, rtol=-1).prox(f.ravel(), 1.0),
    "SPORCO": sporco,
    "Gauss–Seidel": gauss_seidel,
}


def race(peer, f, lam, goal):
    """Double the iterations until the goal is met, or a run has taken the time allowed."""
    count = 8
    while True:
        start = time.perf_counter()
        u = peer(f, 0.5 / lam, count)
        taken, excess = time.perf_counter() - start, energy(u, f, lam) / goal - 1
        if excess <= 0:
            return f"{taken:.2f} s"
        if taken > 0.9 * LIMIT:
            return f"+{100 * excess:.2g} %" if excess < 0.99 else f"+{100 * excess:.0f} %"
        count = int(count * min(8 if taken < LIMIT / 16 and excess > 0.05 else 2, LIMIT / taken))


if __name__ == "__main__":
    remainder = camera()
    ns.decompose(remainder, levels=2)
    gauss_seidel(remainder, 1.0, 1)
    header("Level", "Ours", *PEERS)
    for level in range(12):
        lam, found = 2.0 ** (level - 13), []
        ours = seconds(lambda: found.append(ns.decompose(remainder, levels=1, lambda0=lam)))
        goal = energy(found[0].layers[0], remainder, lam)
        row(level, f"{ours:.3f} s", *(race(peer, remainder, lam, goal) for peer in PEERS.values()))
        remainder = found[0].residual
