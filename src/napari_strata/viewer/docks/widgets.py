"""The widgets that the manifest names: one for each model."""

from ...models import MODELS
from .model_widget import ModelWidget


def __getattr__(name: str) -> type[ModelWidget]:
    """Derive ``<Model>Widget`` on demand, so that a new model needs only its manifest entry."""
    for model in MODELS.values():
        if name == f"{model.__name__}Widget":
            widget_type = type(name, (ModelWidget,), {"model_type": model, "__doc__": model.summary})
            globals()[name] = widget_type  # so that it is made only once
            return widget_type
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
