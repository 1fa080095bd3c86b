"""The jobs: one file each, which turns an image into one answer. `base` says what a job provides.

Imports `io`, `large`, `run` and below.
"""

from .base import JOBS, Job
from .denoise import Denoise

__all__ = ["JOBS", "Denoise", "Job"]
