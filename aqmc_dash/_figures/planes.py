"""A map of three dimensions, as one figure for each plane along z. This module is light."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .labels import WAVES, place_label


class Planes(NamedTuple):
    """A plane is drawn only when it is asked for, since a page shows one at a time."""

    dim: str
    places: Sequence[float]
    first: int  # the index of the plane that is shown until the user chooses another
    draw: Callable[[int], Any]

    def holoviews(self) -> Any:
        """A HoloMap, which a notebook shows with a slider."""
        import holoviews as hv

        label = f"{self.dim} / π" if self.dim in WAVES else self.dim
        keys = [round(place, 4) for place in self.places]
        dimension = hv.Dimension(self.dim, label=label, default=keys[self.first])
        return hv.HoloMap({key: self.draw(index) for index, key in enumerate(keys)}, [dimension])


def plane_by_plane(dim: str, places: Any, first: int, title: str, draw: Callable[[int, str], Any]) -> Any:
    """`draw` takes the index of a plane and its title. A single plane needs no slider."""
    heights = np.asarray(places).tolist()

    def titled(index: int) -> Any:
        return draw(index, ", ".join(filter(None, [title, place_label(dim, heights[index])])))

    return Planes(dim, heights, int(first), titled) if len(heights) > 1 else titled(0)
