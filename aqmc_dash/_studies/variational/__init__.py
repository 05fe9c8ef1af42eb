"""The variational method's search for its trial state, its depth and its steps."""

from .point import VariationalPoint

__all__ = ["VariationalPoint"]
