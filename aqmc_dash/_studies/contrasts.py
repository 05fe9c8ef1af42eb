"""How two sets of parameters differ in their effect."""

from collections.abc import Collection, Iterator
from typing import Any

from .._model.schedule import ramp_height
from .._parameters import COMPOUND, LENGTH, Parameters, applies, model_of, same_value, values_of
from .._parameters.building import largest_step


def in_effect(p: Parameters) -> dict[str, Any]:
    """The values, in a form that is the same whether a default was typed or left blank."""
    values = values_of(p)
    geometry = model_of(p).geometry
    ramped = values | {"U": model_of(p).u}
    if ramp_height(ramped) == ramp_height(ramped | {"u_max": None}):
        values["u_max"] = None
    if largest_step(values, geometry) == largest_step(values | {"dtau": None}, geometry):
        values["dtau"] = None
    return values


def differences(first: Parameters, second: Parameters, ignored: Collection[str]) -> Iterator[tuple[str, str]]:
    """Each setting that differs and has an effect, with words for the difference."""
    both = [in_effect(first), in_effect(second)]
    typed = [values_of(first), values_of(second)]
    for name in both[0]:
        if same_value(*(values[name] for values in typed)):  # though it may be the default of only one of them
            continue
        one, other = (values[name] for values in both)
        if name not in ignored and not same_value(one, other) and any(applies(name, values) for values in both):
            yield name, f"{name} differs" if name in COMPOUND else f"{name} is {one} in one and {other} in the other"


def changes_to(wanted: Parameters, present: Parameters, names: Collection[str]) -> dict[str, Any]:
    """Those among these settings that `present` lacks. The ends of a run go together, since one implies another."""
    changed = [name for name in names if getattr(wanted, name) != getattr(present, name)]
    ends = [name for name in LENGTH if name in names] if set(changed) & set(LENGTH) else []
    return {name: getattr(wanted, name) for name in (*changed, *ends)}
