"""A point's Markov chains, with what they have tallied."""

import uuid
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from ..._analysis.tally import Tally
from ..._engine.sweep_order import Plan
from ..._errors import ParameterError
from ..._model.problem_arrays import PARTICLE_HOLE
from ..._work.jobs import Call
from ..stage import Sampling
from ..target import Target
from .advance import advance
from .chain import Chain, Outcome, Task
from .checks.trapping import freed_fields
from .cost import first_interval, visit_work
from .engines import engines_of
from .estimator import estimator_of
from .mu_spread import MuSpread
from .planning import warmup_plan

_SHORTEST_TIMING = 0.2  # core seconds; less is mostly the cost of setting up


@dataclass(frozen=True, eq=False)
class Ensemble:
    target: Target
    key: str  # by which a worker knows the problem again
    chains: tuple[Chain, ...]
    tallies: tuple[Tally, ...]
    seconds: float = 0.0  # of core time, for these tallies
    timed_seconds: float = 0.0  # for all tallies since the start, or since the run was resumed
    timed_visits: int = 0  # to slices, in that time

    @classmethod
    def fresh(cls, target: Target, mu: float) -> Self:
        model = target.model
        shape = model.field_shape
        plan = Plan() if target.bra else warmup_plan(model)
        streams = range(target.first_stream, target.first_stream + target.p.chains)
        chains = [Chain.fresh(target.p.seed, stream, shape, mu, plan, first_interval(model)) for stream in streams]
        # From random fields, a cold chain can freeze with more of one spin than of the other. A mean-field trial has
        # an order of its own, with which the opposite Néel pattern can have next to no overlap.
        has_moments = model.half_filled if model.channel == "mixed" else model.pairing == PARTICLE_HOLE
        if has_moments and not (model.ansatz.uses("steps") or model.trial.kind.closes_shells):
            neel = [model.lattice.stagger * sense > 0 for sense in (1, -1)]
            ordered = (model.auxiliary.with_spins(chain.fields, neel[chain.stream % 2]) for chain in chains)
            chains = [chain._replace(fields=fields) for chain, fields in zip(chains, ordered, strict=True)]
        return cls(target, uuid.uuid4().hex, tuple(chains), ()).emptied()

    def emptied(self) -> Self:
        empty = Tally.empty(estimator_of(self.target).row_length)
        return replace(self, tallies=(empty,) * len(self.chains), seconds=0.0)

    def restarted(self, mu: float, plan: Plan) -> Self:
        """The same chains, set to a new mu and plan, with nothing tallied."""
        return replace(self.emptied(), chains=tuple(chain._replace(mu=mu, plan=plan) for chain in self.chains))

    def freed(self) -> Self:
        """With other fields for each chain that has stayed at a number of electrons with little weight."""
        chains = [
            chain._replace(fields=freed_fields(self.target.model, chain.mu, chain.fields, tally))
            for chain, tally in zip(self.chains, self.tallies, strict=True)
        ]
        return replace(self, chains=tuple(chains))

    @property
    def sweeps(self) -> int:
        """Of all chains together."""
        return sum(tally.sweeps for tally in self.tallies)

    @property
    def plan(self) -> Plan:
        return self.chains[0].plan

    @property
    def mu(self) -> float:
        """Merged chains may have been tuned apart."""
        return self.spread.mean if self.spread else self.chains[0].mu

    @cached_property
    def spread(self) -> MuSpread | None:
        """None unless chains have measured at different mu."""
        mus = [chain.mu for chain in self.chains]
        measured = {mu for mu, tally in zip(mus, self.tallies, strict=True) if tally.sweeps}
        return MuSpread(self.target.model, mus, self.tallies) if len(measured) > 1 else None

    @property
    def levelled(self) -> Sequence[Tally]:
        """The tallies from which estimates are made."""
        return self.spread.levelled if self.spread else self.tallies

    @property
    def slowness(self) -> float | None:
        """The measured over the nominal time, once enough has been timed."""
        if self.timed_seconds <= _SHORTEST_TIMING or not self.timed_visits:
            return None
        return self.timed_seconds / (self.timed_visits * visit_work(self.target.model))

    def seconds_for(self, visits: float, slowness: float) -> float:
        """The core time of so many visits. The given `slowness` serves until enough have been timed."""
        return float(visits * visit_work(self.target.model) * (self.slowness or slowness))

    def behind(self, goal: int, among: Iterable[int] | None = None) -> list[int]:
        """The chains that have tallied fewer sweeps than `goal`, with the furthest behind first."""
        among = range(len(self.chains)) if among is None else among
        return sorted((k for k in among if self.tallies[k].sweeps < goal), key=lambda k: self.tallies[k].sweeps)

    def job(self, index: int, goal: int, seconds: float, measuring: bool) -> Call:
        tally = self.tallies[index]
        ends = self.target.ends
        task = Task(self.key, ends, self.chains[index], tally.open_bin(), tally.sweeps, goal, seconds, measuring)
        return Call(advance, (task,), engines_of(self.target))

    def advanced(self, index: int, outcome: Outcome) -> Self:
        _, draws_per_visit = outcome.chain.draws_per_sweep
        visits = (outcome.chain.draws - self.chains[index].draws) // draws_per_visit
        chains = list(self.chains)
        chains[index] = outcome.chain
        tallies = list(self.tallies)
        tallies[index] = tallies[index].extended(outcome.rows, outcome.trace, outcome.drift)
        return replace(
            self,
            chains=tuple(chains),
            tallies=tuple(tallies),
            seconds=self.seconds + outcome.seconds,
            timed_seconds=self.timed_seconds + outcome.seconds,
            timed_visits=self.timed_visits + visits,
        )

    def narrowed(self, target: Target) -> Self:
        """Only the chains of this target, which is `Target.narrowed`."""
        if target is self.target:
            return self
        streams = range(target.first_stream, target.first_stream + target.p.chains)
        kept = [k for k, chain in enumerate(self.chains) if chain.stream in streams]
        chains = tuple(self.chains[k] for k in kept)
        return replace(self, target=target, chains=chains, tallies=tuple(self.tallies[k] for k in kept))

    def joined(self, others: Sequence[Self]) -> Self:
        """The chains stand in the order of their seeds and streams, whichever run they came from."""
        if any(self.target.model.channel != other.target.model.channel for other in others):
            remedy = "Give the new run the other's channel_used as its channel"
            raise ParameterError("channel", f"These runs were sampled in different channels. {remedy}.")
        runs = [self, *others]
        pairs = (pair for run in runs for pair in zip(run.chains, run.tallies, strict=True))
        chains, tallies = zip(*sorted(pairs, key=lambda pair: (pair[0].seed, pair[0].stream)), strict=True)
        return replace(self, chains=chains, tallies=tallies, seconds=sum(run.seconds for run in runs))


class ChainStage(Sampling):
    """A stage whose state is an ensemble of chains."""

    ensemble: Ensemble

    @property
    def sampled_seconds(self) -> float:
        return self.ensemble.seconds

    def restore_seconds(self, seconds: float) -> None:
        self.ensemble = replace(self.ensemble, seconds=seconds)

    @property
    def slowness(self) -> float | None:
        return self.ensemble.slowness
