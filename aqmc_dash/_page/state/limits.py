"""What a shared server lets one visitor ask for."""

import os

from ..._errors import ParameterError

MAX_SITES_VARIABLE = "AQMC_MAX_SITES"
MAX_PAGE_POINTS = 100  # the page redraws every point twice a second
MAX_PAGE_BONDS = 20_000  # the unit cell is rebuilt at every edit, while other visitors wait
MAX_SHARED_BYTES = 2 * 2**30  # for one run, where the sites are limited


def site_limit() -> int | None:
    text = os.environ.get(MAX_SITES_VARIABLE, "").strip()
    if text and not (text.isascii() and text.isdecimal() and len(text) < 12 and int(text) > 0):
        message = f"{MAX_SITES_VARIABLE} must be a whole number of at least 1, not {text!r}. Correct it, or unset it."
        raise ParameterError(MAX_SITES_VARIABLE, message)
    return int(text) if text else None


def check_sites(sites: int, name: str = "nx") -> None:
    if (limit := site_limit()) and sites > limit:
        raise ParameterError(name, f"This server allows {limit} sites, not {sites}. Use a smaller lattice.")


def check_bonds(rows: int) -> None:
    if rows > MAX_PAGE_BONDS:
        message = f"The page takes up to {MAX_PAGE_BONDS:,} bonds, not {rows:,}. Drop the weakest, or use Python."
        raise ParameterError("bonds", message)


def check_memory(needed: float) -> None:
    """Few sites can still fill the memory, with many chains or with dynamics on a long time axis."""
    if site_limit() and needed > MAX_SHARED_BYTES:
        raise ParameterError(
            "chains",
            f"This server allows {MAX_SHARED_BYTES >> 30} GB for a run, and this one needs {needed / 2**30:.1f} GB. "
            "Use fewer chains, time slices or scan points.",
        )
