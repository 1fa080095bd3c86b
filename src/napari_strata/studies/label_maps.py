"""Recognising a map of labels among the images of a study."""

from dataclasses import replace

import numpy as np

from ..run.channels.job_run import JobRun

_SAMPLED = 2**18  # pixels
_LEAST_REPEATS = 0.6  # the share of the labelled pixels that equal their neighbour: noise leaves far fewer
_MOST_VALUES = 0.05  # for each labelled pixel


def warning_of_labels(run: JobRun) -> str:
    """Return one if the first frame holds patches of whole numbers, on a ground of zeros."""
    values = replace(run.channels()[0], most_sampled=_SAMPLED, known_padded=False).sample().values
    labelled = np.isfinite(values) & (values != 0)
    if labelled.all() or not labelled.any() or np.any(values[labelled] % 1) or values[labelled].min() < 0:
        return ""
    repeats = np.count_nonzero((np.diff(values, axis=0) == 0) & labelled[1:])
    if repeats < _LEAST_REPEATS * labelled.sum() or len(np.unique(values)) > 2 + _MOST_VALUES * labelled.sum():
        return ""
    return "This looks like a mask or a map of labels, whose numbers a job changes. If it is one, leave it out."
