"""The files of a job's answers: what they are called, and how one that is done is recognised."""

import hashlib

import numpy as np

from ..core.image import Origin
from ..core.layout import Layout
from ..core.parameters import parameters_of
from ..core.version import __version__
from ..io.writers.by_suffix import usual_suffix
from ..run.channels.job import Job

_DIGITS = 24


def file_ending(outcome: str, origin: Origin, *, beyond_memory: bool = False) -> str:
    """Return what follows the name of the image in that of its answer."""
    suffix = ".tif" if beyond_memory else usual_suffix(origin)
    return f".{outcome.replace(' ', '-')}{suffix}"


def digest_of(job: Job) -> list[object]:
    values = [getattr(job, name) for name in parameters_of(job)]
    return [hashlib.sha256(one.tobytes()).hexdigest() if isinstance(one, np.ndarray) else one for one in values]


def stamp_of(command: str, origin: Origin, layout: Layout, settings: object) -> str:
    """Return a line that differs if the input, a setting or the release does."""
    facts = settings, layout, layout.series_axis, origin.axes, origin.fingerprint, __version__
    return f"napari-strata {command} {hashlib.sha256(repr(facts).encode()).hexdigest()[:_DIGITS]}"
