"""The Ambrosio-Tortorelli form of the Mumford-Shah energy, minimised over u and w in turn.

The energy is not convex. The start is the frame itself with all its edges, which then heal or stay.
"""

import math

import numpy as np

from ..control import Certificate, Control
from ..grid import Grid
from ..numerics.edges import squared_slopes
from ..numerics.scaling import Scaling, working_dtype
from ..numerics.sums import sum_of_squares
from .quadratic import Quadratic

_SHORTEST_TURN, _TURNS_A_ROUND = 8, 3


def solve_mumford_shah(
    frame: np.ndarray, grid: Grid, lam: float, mu: float, epsilon: float, control: Control
) -> tuple[np.ndarray, np.ndarray, Certificate]:
    """Return u, w, and a certificate whose excess is the fall of the energy in the last round.

    A round is long enough to shrink every error of u, for fixed w, by a factor of e.
    """
    scaling, dtype = Scaling.of(frame), working_dtype(control.tol)
    lam, mu = scaling.checked(lam * scaling.unit), mu * scaling.unit**2
    image, edges = Quadratic(grid, len(frame), dtype), Quadratic(grid, 1, dtype)
    image.start(scaling.apply(frame, image.data))
    healing, done, before = 0.25 / epsilon, 0, math.inf

    def update_edges() -> None:
        stiffness = mu * squared_slopes(image.layer, grid) + healing
        np.divide(healing, stiffness, out=edges.data)
        edges.start(edges.layer if done else edges.data)
        edges.weigh(epsilon, stiffness)
        edges.advance(math.ceil(edges.time_constant), control.monitor)
        image.weigh(mu * np.square(edges.layer), lam)

    update_edges()
    while True:
        for _ in range(_TURNS_A_ROUND):
            count = _SHORTEST_TURN * math.ceil(image.time_constant / (_TURNS_A_ROUND * _SHORTEST_TURN))
            count = min(count, control.max_iterations - done)
            image.advance(count, control.monitor)
            done += count
            update_edges()
        length = edges.certify().terms["smoothness"] + healing * sum_of_squares(edges.layer, 1.0)
        terms = {**image.certify().terms, "edges": length}
        found = Certificate(terms, abs(before - sum(terms.values())), done)
        control.monitor.measured(done, found.energy, found.gap)
        if found.gap <= control.tol or done >= control.max_iterations:
            return scaling.restore(image.layer), np.clip(edges.layer, 0, 1), found
        before = found.energy
