"""What a comparison, a search or a Chern diagnostic needs beside the parameters."""

import math
from collections.abc import Mapping
from typing import Any

import param

from ..._errors import ParameterError
from ..._parameters.coercion import coerce
from ..._parameters.declarations import choice, count, number, positive
from ..._studies.axes import COLD
from ..._studies.optimiser import TUNABLE

USUAL_VALUES = {
    "beta": "2 4 6 8",
    "U": "2 4 6 8",
    "density": "0.625 0.75 0.875 1",
    "size": "4 6 8",
    "dtau": "0.05 0.1 0.15 0.2",
}
RANGES = tuple(f"{name}_range" for name in TUNABLE)


def _words(label: str, doc: str) -> Any:
    return param.String(label=label, doc=doc)


class TaskOptions(param.Parameterized):
    scan = choice([*USUAL_VALUES, "race"], "Scan over", "A race runs every method at one β.")
    values = _words("Values", "Separated by spaces.")
    cold = number(COLD, 0, math.inf, "Cold trial β_T", "Of the second AQMC and of the projector.")
    projector = choice(["no", "yes"], "Add projector", "Constant U from the cold trial.")
    goal = positive(0.001, 1, "Error wanted", "The energy error for which the time is forecast.")

    trial_spin_range = _words("Spin field", "The lowest and the highest value to try.")
    trial_charge_range = _words("Charge field", "The lowest and the highest value to try.")
    trial_qx_range = _words("Stripe Qx / π", "The lowest and the highest value to try.")
    trial_qy_range = _words("Stripe Qy / π", "The lowest and the highest value to try.")
    beta_trial_range = _words("Trial β_T", "The lowest and the highest value to try.")
    u_max_range = _words("Ramp height", "The lowest and the highest value to try.")
    ramp_power_range = _words("Ramp exponent", "The lowest and the highest value to try.")
    min_sign = number(0.1, 0, 1, "Lowest sign", "Settings with a lower sign cannot win.")
    evaluations = count(12, 6, 300, "Evaluations", "Runs in the search, each of the sweeps per chain.")

    diagnostic = choice(["correlations", "flux", "berry"], "Diagnostic", "Each also runs at U = 0.")
    grid = count(2, 2, 12, "Twist grid", "Plaquettes along each side of [0, π]².")


OPTION_NAMES = tuple(name for name in TaskOptions.param if name != "name")


def parse_options(settings: Mapping[str, Any]) -> TaskOptions:
    declared = {name: TaskOptions.param[name] for name in OPTION_NAMES if name in settings}
    return TaskOptions(
        **{
            name: str(settings[name]) if isinstance(kind, param.String) else coerce(kind, settings[name])
            for name, kind in declared.items()
        }
    )


def split_numbers(name: str, text: str) -> list[str]:
    words = [word.removesuffix(",") for word in text.replace(";", " ").split()]
    if any("," in word for word in words):
        raise ParameterError(name, "A comma here is ambiguous. Use decimal points, and spaces between values.")
    return [word for word in words if word]
