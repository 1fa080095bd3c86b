"""Why `Hessian` does not tile: what its levels cost with an iteration that reads neighbours only, as tiles must."""

import math

from common import camera, header, row

from napari_strata.engine.control import Control
from napari_strata.engine.grid import Grid
from napari_strata.engine.solvers import hessian, rof

MOST_ITERATIONS = 50_000
NORM_SQUARED = 64  # of the Hessian in the plane


class Local(hessian.SecondOrder):
    """Algorithm 2 of Chambolle and Pock (2011), from the same coarse start as the solver in use."""

    patience = 1.0

    def on_coarser(self, grid):
        return hessian.SecondOrder(grid, 1, self.lattice.dtype, self.lam) if self.reach >= 0.5 else None

    def advance(self, iterations, monitor):
        real, aim = self.lattice.real, self.lattice.frame_field()
        self.tau = getattr(self, "tau", 1 / self.reach)
        for _ in range(iterations):
            self.lattice.map(hessian._pull, -self.weight, self.f, self.p, aim)
            change = (aim - self.u) * real(self.tau / (1 + self.tau))
            momentum = 1 / math.sqrt(1 + 0.7 * self.tau)
            self.tau *= momentum
            self.u += change
            dual_step = real(1 / (NORM_SQUARED * self.weight * self.tau))
            self.lattice.map(hessian._shrink, dual_step, real(1), self.u + real(momentum) * change, self.p, self.target)


def iterations(solver_type, image, lam):
    solver = solver_type(Grid(image.shape, (1.0, 1.0)), 1, "f8", lam * image.std())
    solver.data[...] = (image - image.mean()) / image.std()
    found = solver.solve(Control(1e-3, MOST_ITERATIONS))
    return found.iterations if found.gap <= 1e-3 else f"over {MOST_ITERATIONS}"


if __name__ == "__main__":
    header("λ", "`Hessian`, with transforms", "`Hessian`, neighbours only", "`BVL2`")
    for lam in (1e-1, 1e-2, 1e-3, 1e-4, 1e-5):
        row(lam, *(iterations(kind, camera()[::2, ::2], lam) for kind in (hessian.SecondOrder, Local, rof.Rof)))
