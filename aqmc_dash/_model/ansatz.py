"""The table of methods. All run on one sampler, and differ in their schedule and their trial state."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Method:
    label: str
    summary: str
    colour: str  # in every plot
    marker: str
    has_trial: bool = True  # without a trial state all slices are alike, and any of them may be measured
    ramps: bool = False  # u rises from the trial state to the measurement point
    layered: bool = False  # the schedule is a table of steps over a Slater determinant, and beta plays no part


METHODS = {
    "aqmc": Method("AQMC", "ramps U up from the trial state", "#1f6fc4", "square", ramps=True),
    "dqmc": Method("DQMC", "samples the thermal state", "#d98200", "circle", has_trial=False),
    "projector": Method("Projector", "holds U constant after the trial state", "#8e5bb5", "diamond"),
    "variational": Method("Variational", "optimises the trial state and every step", "#c2398f", "star", layered=True),
}
