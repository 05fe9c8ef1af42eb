"""What the host of a server lets a visitor ask for, and keep."""

import math
import os
from dataclasses import dataclass
from pathlib import Path

import platformdirs

from ..._errors import ParameterError
from ..._work.machine import memory_limit

MAX_SITES_VARIABLE = "AQMC_MAX_SITES"
MAX_PAGE_POINTS = 100  # the page redraws every point twice a second
MAX_PAGE_BONDS = 20_000  # the unit cell is rebuilt at every edit, while other visitors wait
MAX_OPERATOR_TEXT = 100_000  # characters, or some 4,000 terms, which are read while other visitors wait
MAX_SHARED_BYTES = 2 * 2**30  # for one run, where the sites are limited
MEGABYTE = 10**6
DAY = 86_400


@dataclass(frozen=True)
class StorageTerms:
    """Where the server keeps its visitors' work, how much of it, and for how long."""

    folder: Path
    quota: float  # bytes, for each visitor
    capacity: float  # bytes, for all together, since anyone can become a new visitor by dropping a cookie
    keep_seconds: float  # after the last visit or checkpoint
    away_seconds: float  # for which a run goes on without a page

    @classmethod
    def from_environment(cls) -> "StorageTerms":
        chosen = os.environ.get("AQMC_STORE", "").strip()
        usual = platformdirs.user_data_path("aqmc-dash", appauthor=False) / "visitors"
        return cls(
            folder=Path(os.path.expanduser(chosen)).absolute() if chosen else usual,
            quota=_amount("AQMC_QUOTA_MB", 1000) * MEGABYTE,
            capacity=_amount("AQMC_STORE_MB", 20_000) * MEGABYTE,
            keep_seconds=_amount("AQMC_KEEP_DAYS", 30) * DAY,
            away_seconds=_amount("AQMC_AWAY_MINUTES", math.inf, may_be_zero=True) * 60,
        )


def _amount(variable: str, default: float, may_be_zero: bool = False) -> float:
    text = os.environ.get(variable, "").strip()
    try:
        amount = float(text) if text else default
    except ValueError:
        amount = math.nan
    if amount > 0 or (amount == 0 and may_be_zero):
        return amount
    lowest = "of at least 0" if may_be_zero else "above 0"
    message = f"{variable} must be a number {lowest}, or inf, not {text!r}. Correct it, or unset it."
    raise ParameterError(variable, message)


def site_limit() -> int | None:
    text = os.environ.get(MAX_SITES_VARIABLE, "").strip()
    if text and not (text.isascii() and text.isdecimal() and len(text) < 12 and int(text) > 0):
        message = f"{MAX_SITES_VARIABLE} must be a whole number of at least 1, not {text!r}. Correct it, or unset it."
        raise ParameterError(MAX_SITES_VARIABLE, message)
    return int(text) if text else None


def opened_bytes_limit() -> float:
    """The memory that an opened result may take: as much as a run may, so that the page opens whatever it has made."""
    return MAX_SHARED_BYTES if site_limit() else memory_limit()


def check_sites(sites: int, name: str = "nx") -> None:
    if (limit := site_limit()) and sites > limit:
        raise ParameterError(name, f"This server allows {limit} sites, not {sites}. Use a smaller lattice.")


def check_bonds(rows: int) -> None:
    if rows > MAX_PAGE_BONDS:
        message = f"The page takes up to {MAX_PAGE_BONDS:,} bonds, not {rows:,}. Drop the weakest, or use Python."
        raise ParameterError("bonds", message)


def check_operators(text: str) -> None:
    if len(text) > MAX_OPERATOR_TEXT:
        message = f"The page takes {MAX_OPERATOR_TEXT:,} characters of operators, not {len(text):,}. Use Python."
        raise ParameterError("observables", message)


def check_memory(needed: float) -> None:
    """Few sites can still fill the memory, with many chains or with dynamics on a long time axis."""
    if site_limit() and needed > MAX_SHARED_BYTES:
        raise ParameterError(
            "chains",
            f"This server allows {MAX_SHARED_BYTES >> 30} GB for a run, and this one needs {needed / 2**30:.1f} GB. "
            "Use fewer chains, time slices or scan points.",
        )
