"""Lattices, schedules and trial states, turned into one frozen problem made of arrays."""
