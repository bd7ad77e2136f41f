"""A model folder, its parts, and the methods that they can run."""

from ponos.model.model import Model

__all__ = ["Model"]
