"""The parameters: their bounds, labels and consistency, and the model that they describe."""

from .declarations import ARRAYS, LENGTH, NAMES, SAMPLING, Parameters

__all__ = ["ARRAYS", "LENGTH", "NAMES", "SAMPLING", "Parameters"]
