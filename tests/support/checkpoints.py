"""Watching the file of a run that is still going."""

import os

import h5py
import numpy as np


def sweeps_in(path):
    """Of each chain. Loading the whole result would take the time that the run needs."""
    if not os.path.exists(path):
        return np.zeros(1, int)
    with h5py.File(path, "r") as file:
        return file["sweeps_done"][()]
