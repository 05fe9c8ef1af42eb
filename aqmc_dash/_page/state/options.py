"""What the page needs beside the parameters: for scans, a search, a Chern diagnostic and follow mode."""

import math
from collections.abc import Mapping
from typing import Any

import param

from ..._errors import ParameterError
from ..._parameters import NAMES, Parameters, declared, model_of
from ..._parameters.coercion import coerce
from ..._parameters.declarations import choice, count, number, positive
from ..._studies.axes import COLD
from ..._studies.optimiser import TUNABLE

USUAL_VALUES = {
    "beta": "2 4 6 8",
    "U": "2 4 6 8",
    "V": "0 0.5 1 1.5",
    "hund": "0 0.25 0.5 1",
    "density": "0.625 0.75 0.875 1",
    "size": "4 6 8",
    "dtau": "0.05 0.1 0.15 0.2",
}
# The entropy is integrated from β = 0, so these begin hot and grow slowly. Multiples of 0.2 share one time step.
_THERMAL_BETAS = "0.2 0.4 0.6 1 2 3 4"  # more would not fit into the box
_RAMP_HEIGHTS = (1, 1.25, 1.5, 2)  # in units of the model's u
RANGES = tuple(f"{name}_range" for name in TUNABLE)


class TaskOptions(param.Parameterized):
    follow = param.Boolean(label="Follow: run again at every change")

    scan = choice([*USUAL_VALUES, "race"], "Scan over", "A race runs every method at the present settings.")
    values = param.String(label="Values", doc="Separated by spaces.")
    cold = number(COLD, 0, math.inf, "Cold trial's β", "The trial state of the second AQMC and of the projector.")
    projector = param.Boolean(label="Add projector")
    variational = param.Boolean(label="Add variational")
    constrained_path = param.Boolean(label="Add constrained path")
    goal = positive(0.001, 1, "Error wanted", "The energy error for which the time is forecast.")

    vary = choice(
        ["nothing", *USUAL_VALUES, "u_max"],
        "Scan over",
        "The present method runs at each of the values. With DQMC, a scan over β gives the entropy.",
    )
    over = param.String(label="Values", doc="Separated by spaces.")

    evaluations = count(12, 6, 300, "Evaluations", "The number of runs in the search.")

    diagnostic = choice(["correlations", "flux", "berry"], "Diagnostic", "Each also runs at U = 0.")
    widths = param.String(label="Flux widths", doc="To scan the width of the flux: values in cells, such as 0 0.1 1.")
    grid = count(2, 2, 12, "Twist grid", "Plaquettes along each side of [0, π]².")


for _name, _range in zip(TUNABLE, RANGES, strict=True):
    _doc = "The lowest and the highest value to try, such as 4 16."
    TaskOptions.param.add_parameter(_range, param.String(label=declared(_name).label, doc=_doc))

OPTION_NAMES = tuple(name for name in TaskOptions.param if name != "name")


def declaration_of(name: str) -> Any:
    """Of a parameter or of an option."""
    return declared(name) if name in NAMES else TaskOptions.param[name]


def usual_values(control: str, name: str, p: Parameters) -> str:
    """What an empty `control` stands for in a scan over this setting."""
    if name == "u_max":
        return " ".join(f"{height * model_of(p).u:g}" for height in _RAMP_HEIGHTS)
    gives_entropy = control == "over" and name == "beta" and model_of(p).thermal
    return _THERMAL_BETAS if gives_entropy else USUAL_VALUES.get(name, "")


def parse_options(settings: Mapping[str, Any]) -> TaskOptions:
    values = {}
    for name in OPTION_NAMES:
        if name in settings:
            kind = TaskOptions.param[name]
            values[name] = str(settings[name]) if isinstance(kind, param.String) else coerce(kind, settings[name])
    return TaskOptions(**values)


def split_numbers(name: str, text: str) -> list[str]:
    words = [word.removesuffix(",") for word in text.replace(";", " ").split()]
    if any("," in word for word in words):
        raise ParameterError(name, "A comma here is ambiguous. Use decimal points, and spaces between values.")
    return [word for word in words if word]
