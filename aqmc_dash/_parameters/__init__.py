"""The parameters: their bounds, labels and consistency, and the model that they describe.

Other layers use the names below, and never the private attributes of `Parameters`.
"""

from .declarations import ARRAYS, CHOICES, GROUPS, LENGTH, NAMES, SAMPLING, declared
from .parameters import Parameters, changed_values, from_values, model_of, quietly_replaced, remarks, values_of
from .relevance import applies

__all__ = [
    "ARRAYS", "CHOICES", "GROUPS", "LENGTH", "NAMES", "SAMPLING", "Parameters", "applies", "changed_values",
    "declared", "from_values", "model_of", "quietly_replaced", "remarks", "values_of",
]  # fmt: skip
