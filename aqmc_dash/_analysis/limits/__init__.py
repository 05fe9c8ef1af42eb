"""Limits and twist averages of plain arrays, with their errors."""
