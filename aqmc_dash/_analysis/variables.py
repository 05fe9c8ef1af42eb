"""What each variable of a result means. The text goes into the files, as `long_name`."""

from .._engine.observables import COLUMNS, CORRELATIONS
from .._model import meanings

MEANINGS = {
    **meanings.MEANINGS,
    **{name: entry.meaning for name, entry in CORRELATIONS.items()},
    **{name: f"{entry.meaning}, real part" for name, entry in CORRELATIONS.items() if len(entry.parts) > 1},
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


def describe(name: str) -> dict[str, str]:
    if name in MEANINGS:
        return {"long_name": MEANINGS[name]}
    for suffix, pattern in meanings.SUFFIXES.items():
        if name.endswith(suffix):
            return {"long_name": pattern.format(name.removesuffix(suffix))}
    return {}
