"""The Ambrosio-Tortorelli form of the Mumford-Shah energy, minimised over u and w in turn.

The energy is not convex. The start is the frame itself with all its edges, which then heal or stay.
"""

import math
from typing import NamedTuple

import numpy as np

from ..control import Certificate, Control
from ..grid import Grid
from ..numerics.edges import squared_slopes
from ..numerics.scaling import Scaling, working_dtype
from ..numerics.sums import sum_of_squares
from .quadratic import Quadratic

_SHORTEST_TURN = 8  # iterations on u between two updates of w
_TURNS_A_ROUND = 3


class MumfordShahSolution(NamedTuple):
    """The layer u, and the map w, which is 1 on smooth ground and 0 on an edge."""

    layer: np.ndarray
    w: np.ndarray
    certificate: Certificate


def solve_mumford_shah(
    frame: np.ndarray, grid: Grid, lam: float, mu: float, epsilon: float, control: Control
) -> MumfordShahSolution:
    """Return u, w, and a certificate whose excess is the fall of the energy in the last round.

    A round is long enough to shrink every error of u, for fixed w, by a factor of e.
    """
    scaling = Scaling.of(frame)
    # Both terms are quadratic in the image, and the one of the edges does not scale with it.
    lam = scaling.checked(lam * scaling.unit)
    mu = mu * scaling.unit**2
    healing = 0.25 / epsilon  # the weight of (1 - w)**2

    dtype = working_dtype(control.tol)
    image = Quadratic(grid, len(frame), dtype)
    edges = Quadratic(grid, 1, dtype)
    image.start(scaling.apply(frame, image.data))

    def update_edges(*, afresh: bool) -> None:
        """Improve w for the present u, and weigh the problem for u with it."""
        stiffness = mu * squared_slopes(image.layer, grid) + healing
        np.divide(healing, stiffness, out=edges.data)
        edges.start(edges.data if afresh else edges.layer)
        edges.weigh(smoothness=epsilon, fidelity=stiffness)
        edges.advance(math.ceil(edges.time_constant), control.monitor)
        image.weigh(smoothness=mu * np.square(edges.layer), fidelity=lam)

    update_edges(afresh=True)
    done = 0
    energy_before = math.inf
    while True:
        for _ in range(_TURNS_A_ROUND):
            count = min(_turn_length(image.time_constant), control.max_iterations - done)
            image.advance(count, control.monitor)
            done += count
            update_edges(afresh=done == 0)

        edge_length = edges.certify().terms["smoothness"] + healing * sum_of_squares(edges.layer, centre=1.0)
        terms = {**image.certify().terms, "edges": edge_length}
        fall = abs(energy_before - sum(terms.values()))
        found = Certificate(terms, fall, done)
        control.monitor.measured(done, found.energy, found.gap)
        if found.gap <= control.tol or done >= control.max_iterations:
            return MumfordShahSolution(scaling.restore(image.layer), np.clip(edges.layer, 0, 1), found)
        energy_before = found.energy


def _turn_length(time_constant: float) -> int:
    """Return the iterations on u between two updates of w: a share of the time constant, rounded up."""
    shortest_round = _TURNS_A_ROUND * _SHORTEST_TURN
    return _SHORTEST_TURN * math.ceil(time_constant / shortest_round)
