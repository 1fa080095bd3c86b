"""The files of a job's answers: what they are called, and how one that is done is recognised."""

import hashlib

import numpy as np

from ..core.image import Origin
from ..core.layout import Layout
from ..core.parameters import parameters_of
from ..io.writers.by_suffix import usual_suffix
from ..run.channels.job import Job

_DIGITS = 24


def file_ending(job: Job, origin: Origin, *, beyond_memory: bool = False) -> str:
    """Return what follows the name of the image in that of its answer."""
    suffix = ".tif" if beyond_memory else usual_suffix(origin)
    return f".{job.outcome.replace(' ', '-')}{suffix}"


def _digest(values: np.ndarray) -> str:
    return f"{values.shape} {values.dtype} {hashlib.sha256(values.tobytes()).hexdigest()}"


def stamp_of(job: Job, layout: Layout, origin: Origin) -> str:
    """Return a line that differs if the input or a setting does."""
    values = [getattr(job, name) for name in parameters_of(job)]
    settings = [_digest(value) if isinstance(value, np.ndarray) else value for value in values]
    settings += [] if layout.series_axis is None else [layout.series_axis]
    digest = hashlib.sha256(repr((settings, layout, origin.axes, origin.fingerprint)).encode())
    return f"napari-strata {job.name} {digest.hexdigest()[:_DIGITS]}"
