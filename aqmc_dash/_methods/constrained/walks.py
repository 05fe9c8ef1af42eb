"""The walks of one point. The main one gives the result, and two others test its trial state and its time step."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from ..._analysis.tally import Tally
from ..._model.channel import for_walkers
from ..._model.operators import NO_OBSERVABLES
from ..._work.jobs import Call
from .choosing import Choice
from .pace import Pace
from .path_cost import COARSE_SHARE, RUNNER_UP_SHARE, path_engines
from .path_estimator import PathEstimator
from .population import Population, Walked, WalkTask, advance_population

MAIN = ""
RUNNER_UP = "runner_up"
COARSE = "coarse"
_SHARES = {MAIN: 1.0, RUNNER_UP: RUNNER_UP_SHARE, COARSE: COARSE_SHARE}
JOBS_EACH = 4096  # more than a walk has populations, so that each job and each stream has a number of its own
_COARSE_BACK_PROPAGATION = 0.5  # over t; it measures only the energy, so it needs no long warm-up or family tree


@dataclass(frozen=True, eq=False)
class Walk:
    """The populations that sample one trial state at one time step, with what they have tallied."""

    estimator: PathEstimator  # it holds the model and the pace
    share: float  # each population measures this share of the sweeps that the run asks of a chain
    populations: tuple[Population, ...]
    tallies: tuple[Tally, ...]
    seconds: float = 0.0  # of core time

    @classmethod
    def fresh(cls, estimator: PathEstimator, share: float, seed: int, streams: range) -> Self:
        populations = tuple(Population.fresh(seed, stream, estimator.pace) for stream in streams)
        return cls(estimator, share, populations, (Tally.empty(estimator.layout.length),) * len(streams))

    @property
    def sweeps(self) -> int:
        """Measured, by all populations together."""
        return sum(tally.sweeps for tally in self.tallies)

    def due(self, goal: int) -> int:
        """The sweeps that each population is to measure, if the run asks for this many."""
        return math.ceil(self.share * goal)

    def job(self, index: int, goal: int, seconds: float) -> Call:
        model = self.estimator.model
        state = self.populations[index], self.tallies[index].open_bin()
        task = WalkTask(model, self.estimator.pace, self.estimator.layout, *state, self.due(goal), seconds)
        return Call(advance_population, (task,), path_engines(model))

    def advanced(self, index: int, walked: Walked) -> Self:
        populations = list(self.populations)
        populations[index] = walked.population
        tallies = list(self.tallies)
        if walked.rows:
            tallies[index] = tallies[index].extended(walked.rows, walked.trace, 0.0)
        seconds = self.seconds + walked.seconds
        return replace(self, populations=tuple(populations), tallies=tuple(tallies), seconds=seconds)

    def joined(self, others: Sequence[Self]) -> Self:
        """The populations stand in the order of their seeds and streams, whichever run they came from."""
        runs = [self, *others]
        pairs = (pair for run in runs for pair in zip(run.populations, run.tallies, strict=True))
        populations, tallies = zip(*sorted(pairs, key=lambda pair: (pair[0].seed, pair[0].stream)), strict=True)
        return replace(self, populations=populations, tallies=tallies, seconds=sum(run.seconds for run in runs))


def fresh_walks(choice: Choice) -> dict[str, Walk]:
    """By their roles."""
    target, rival = choice
    p = target.p
    model = target.model
    pace = Pace.of(p, model)
    estimators = {MAIN: PathEstimator(model, pace)}
    if rival is not None:
        other = for_walkers(model.with_mean_field(rival))
        estimators[RUNNER_UP] = PathEstimator(other, Pace.of(p, other)._replace(node_paths=0, release=0))
        # Where a longer step would not be stable, a shorter one shows the same law, only less precisely.
        step = model.schedule.dtau * (max(pace.steps, 2) if pace.stable_steps > 1 else 1 / 2)
        short = _COARSE_BACK_PROPAGATION / model.energy_scale
        coarse = target.changed(dtau=step, back_propagation=short, release=0, warmup=0)
        coarse_model = for_walkers(replace(coarse.model, trial=model.trial, observables=NO_OBSERVABLES))
        estimators[COARSE] = PathEstimator(
            coarse_model, Pace.of(coarse.p, coarse_model)._replace(paths=0, node_paths=0)
        )
    walks = {}
    for place, (role, estimator) in enumerate(estimators.items()):
        chains = p.chains * _SHARES[role]
        first = target.first_stream + JOBS_EACH * place
        count = math.ceil(chains)
        walks[role] = Walk.fresh(estimator, chains / count, p.seed, range(first, first + count))
    return walks
