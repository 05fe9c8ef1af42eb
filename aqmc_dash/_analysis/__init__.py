"""Bins to estimates and diagnostics, fits over scans, and the exact solver."""
