"""Stopping a solver from outside."""

import pytest
from truth import picture

from napari_strata import engine
from napari_strata.engine.control import Cancelled, Control, Monitor
from napari_strata.engine.grid import Grid


def test_a_solve_can_be_cancelled_in_the_middle():
    class Impatient(Monitor):
        checks = 0

        def check(self):
            self.checks += 1
            if self.checks == 20:
                raise Cancelled

    image = picture((300, 300))
    grid = Grid(image.shape, spacing=(1.0, 1.0))
    control = Control(tol=1e-4, monitor=Impatient())
    with pytest.raises(Cancelled):
        engine.solve_rof(image[None], grid, lam=1e-3, control=control)
