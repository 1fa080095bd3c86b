"""Telling whether two results are the same."""

from dataclasses import asdict

import numpy as np


def assert_same(first, second):
    for name in ("layers", "residual", "texture", "edges", "depth", "cumulative"):
        one, other = getattr(first, name), getattr(second, name)
        assert (one is None) == (other is None)
        if one is not None:
            np.testing.assert_array_equal(np.asarray(one), np.asarray(other), strict=True)
    assert (first.model, first.options, first.layout) == (second.model, second.options, second.layout)
    np.testing.assert_equal(list(map(asdict, first.reports)), list(map(asdict, second.reports)))
    np.testing.assert_equal(asdict(first.origin), asdict(second.origin))
