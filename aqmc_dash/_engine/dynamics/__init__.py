"""Measurements in imaginary time. They are compiled and called only for a run with `dynamics=True`."""
