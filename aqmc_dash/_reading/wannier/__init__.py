"""Wannier90's tight-binding files, and the variants of them that other programs write."""

from .cell import bonds_from_wannier
from .listing import is_wannier
from .shifts import is_wsvec
from .spinors import SPINOR_FORMATS, is_win

__all__ = ["SPINOR_FORMATS", "bonds_from_wannier", "is_wannier", "is_win", "is_wsvec"]
