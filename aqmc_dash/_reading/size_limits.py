"""Limits on size. Readers check them against what a file declares, before they take any memory."""

import math
from collections.abc import Sequence

from .._errors import FileError

MAX_BYTES = 200 * 2**20
MAX_GZIP_BYTES = 16 * 2**20  # once unpacked; a few kilobytes can unpack to text that takes minutes to read
MAX_SITES = 2048
MAX_ENTRIES = 2 * MAX_SITES**2  # a matrix for each spin
MAX_LINES = 2**20


def too_large(shape: Sequence[int]) -> bool:
    lengths = sorted(max(int(length), 1) for length in shape)
    if math.prod(lengths) > MAX_ENTRIES:
        return True
    return len(lengths) > 1 and (lengths[-2] > MAX_SITES or lengths[-1] > MAX_LINES)


def check_shape(shape: Sequence[int], name: str) -> None:
    if too_large(shape):
        size = " x ".join(f"{length:,}" for length in shape[:4])
        raise FileError(f"{name} is too large: it holds an array of {size}, and the limit is {MAX_SITES} sites.")


def check_sites(sites: float, name: str) -> None:
    if sites > MAX_SITES:
        raise FileError(f"{name} is too large: it has {sites:,.12g} sites, and the limit is {MAX_SITES}.")


def check_bytes(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise FileError(f"{name} is larger than the limit of {MAX_BYTES // 2**20} MB.")
