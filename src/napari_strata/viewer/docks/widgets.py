"""The widgets that the manifest names: one for each model."""

from ...models import MODELS
from .model_widget import ModelWidget


def __getattr__(name: str) -> type[ModelWidget]:
    """Derive ``<Model>Widget`` on demand, so that a new model needs only its manifest entry."""
    for model in MODELS.values():
        if name == f"{model.__name__}Widget":
            globals()[name] = type(name, (ModelWidget,), {"model_type": model, "__doc__": model.summary})
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
