"""Plots that are built once and then only receive new data."""
