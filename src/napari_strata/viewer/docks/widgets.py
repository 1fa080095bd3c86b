"""The widgets that the manifest names: one for each job, and one for each model."""

from ...jobs import JOBS
from ...models import MODELS
from .job_widget import JobWidget
from .model_widget import ModelWidget


def __getattr__(name: str) -> type:
    """Derive ``<Class>Widget`` on demand, so that a new job or model needs only its manifest entry."""
    for base, attribute, described in ((JobWidget, "job_type", JOBS), (ModelWidget, "model_type", MODELS)):
        for kind in described.values():
            if name == f"{kind.__name__}Widget":
                globals()[name] = type(name, (base,), {attribute: kind, "__doc__": kind.summary})  # made only once
                return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
