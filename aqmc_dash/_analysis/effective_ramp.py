"""Any table of steps, read as an interaction that changes along imaginary time."""

import numpy as np
from numpy import ndarray


def effective_ramp(kinetic_times: ndarray, interaction_times: ndarray) -> tuple[ndarray, ndarray]:
    """The times at which the layers meet, and the share of U that acts within each layer.

    Time is counted by the kinetic steps h, of which there is one more than layers. Two neighbouring layers share
    the step between them equally. A layer of length w with the interaction step t then acts as u = U t / w does,
    so that equal Trotter steps give a constant U.
    """
    edges = np.cumsum(kinetic_times) - kinetic_times / 2
    edges[0] = 0
    edges[-1] = kinetic_times.sum()
    lengths = np.diff(edges)
    return edges, interaction_times / np.where(lengths > 0, lengths, np.nan)
