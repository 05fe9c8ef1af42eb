"""Lattices, methods, schedules and trial states. They make up a `Model`, which becomes the engine's `Problem`."""
