"""The parameters: their bounds, labels and consistency, and the model that they describe.

No other layer uses the private attributes of `Parameters`.
"""

from .._errors import causes_of, conflict
from .array_values import BY_SPIN, KIND_OF, parse_files, read_files
from .copies import from_values, overwrite, provenance, quietly_replaced, with_mean_field
from .declarations import ARRAYS, CHOICES, COMPOUND, FLUX_CENTRE, GROUPS, LENGTH, NAMES, SAMPLING, check_names, declared
from .parameters import (
    Parameters,
    cautions,
    changed_values,
    model_of,
    remarks,
    same_value,
    values_of,
    was_given,
)
from .relevance import applies

__all__ = [
    "ARRAYS", "BY_SPIN", "CHOICES", "COMPOUND", "FLUX_CENTRE", "GROUPS", "KIND_OF", "LENGTH", "NAMES", "SAMPLING",
    "Parameters", "applies", "causes_of", "cautions", "changed_values", "check_names", "conflict", "declared",
    "from_values", "model_of", "overwrite", "parse_files", "provenance", "quietly_replaced", "read_files", "remarks",
    "same_value", "values_of", "was_given", "with_mean_field",
]  # fmt: skip
