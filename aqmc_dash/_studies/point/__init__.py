"""One set of parameters, from its warm-up and the tuning of mu to the end of its measurement."""

from .point import Point

__all__ = ["Point"]
