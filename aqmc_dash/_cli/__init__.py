"""The aqmc-dash command."""

from .commands import main

__all__ = ["main"]
