"""The user's function of one result, or of a list or a dict of them."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..._methods.stage import SAMPLE

QUANTITY = "quantity"  # the dimension along which the values of a dict are laid


def _as_array(returned: Any) -> xr.DataArray:
    if isinstance(returned, Mapping) and returned:
        parts = {name: _as_array(part).reset_coords(drop=True) for name, part in returned.items()}
        return xr.Dataset(parts).to_dataarray(QUANTITY)
    if isinstance(returned, list | tuple) and any(np.ndim(part) and hasattr(part, "dims") for part in returned):
        return _as_array(dict(enumerate(returned)))
    array = returned if isinstance(returned, xr.DataArray) else xr.DataArray(returned)
    if returned is None or array.dtype.kind not in "fciub":
        raise TypeError(f"The function must return numbers, an array or a dict of them, not {returned!r:.60}.")
    if SAMPLE in array.dims:
        raise TypeError(f"The function's value may not have a dimension called {SAMPLE!r}. Rename it.")
    return array if array.dtype.kind in "fc" else array.astype(float)


class Function:
    def __init__(self, f: Callable[[Any], Any], packed: Callable[[Sequence[xr.Dataset]], Any]) -> None:
        """`packed` puts the results into the form in which the user gave them."""
        self._f = f
        self._packed = packed

    def __call__(self, results: Sequence[xr.Dataset]) -> xr.DataArray:
        return _as_array(self._f(self._packed(results)))

    def variables_read(self, results: Sequence[xr.Dataset]) -> list[set[str]]:
        """For each result, the variables without which the function fails or gives something else.

        Resampling only these saves most of the time. They are found by trial, since a function can reach a variable
        in more ways than could be watched.
        """
        kept = {(number, str(name)) for number, result in enumerate(results) for name in result.data_vars}
        expected = self(_only(results, kept))
        groups = [sorted(kept)]
        while groups:
            group = groups.pop()
            if self._gives(expected, _only(results, kept.difference(group))):
                kept.difference_update(group)
            elif half := len(group) // 2:
                groups += [group[:half], group[half:]]
        return [{name for owner, name in kept if owner == number} for number in range(len(results))]

    def _gives(self, expected: xr.DataArray, results: Sequence[xr.Dataset]) -> bool:
        try:
            found = self(results)
        except Exception:  # whatever it is, the function did not raise it on the whole result
            return False

        return found.variable.equals(expected.variable)


def _only(results: Sequence[xr.Dataset], kept: Collection[tuple[int, Hashable]]) -> list[xr.Dataset]:
    """Copies, which the function may change."""
    return [
        result.drop_vars([name for name in result.data_vars if (number, name) not in kept]).copy(deep=True)
        for number, result in enumerate(results)
    ]
