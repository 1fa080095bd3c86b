"""The models: one file a family, each with its parameters and its step for one level."""

from .base import MODELS, Model
from .bvl2 import BVL2

__all__ = ["BVL2", "MODELS", "Model"]
