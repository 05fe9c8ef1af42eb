"""What each variable of a result means. The text goes into the files, as `long_name`."""

from collections.abc import Mapping

from .._model import meanings
from .._sums.wick_table import COLUMNS, CORRELATIONS

MEANINGS = {
    **meanings.MEANINGS,
    **{name: entry.meaning for name, entry in CORRELATIONS.items()},
    **{name: f"{entry.meaning}, real part" for name, entry in CORRELATIONS.items() if entry.electrons == 1},
    **{name: f"{entry.meaning}, imaginary part" for name, entry in COLUMNS.items() if name not in CORRELATIONS},
    **{
        entry.transform: f"Fourier transform of {name}, over all pairs of sites"
        for name, entry in CORRELATIONS.items()
        if entry.transform
    },
    **{
        f"staggered_{entry.transform}": f"sum of {name} over all pairs, with the signs of the Néel pattern, per site"
        for name, entry in CORRELATIONS.items()
        if entry.transform and not entry.electrons
    },
}


def describe(name: str, own: Mapping[str, str] | None = None) -> dict[str, str]:
    """`own` holds the meanings of the user's observables."""
    if meaning := (own or {}).get(name, MEANINGS.get(name)):
        return {"long_name": meaning}
    for suffix, pattern in meanings.SUFFIXES.items():
        if name.endswith(suffix):
            return {"long_name": pattern.format(name.removesuffix(suffix))}
    return {}
