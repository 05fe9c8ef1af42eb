"""The figures of docs/limits.md: `python benchmarks/limits.py [twists] [fits] [runs]`.

The first two parts add Gaussian noise to exact values, so that hundreds of seeds take seconds. The last one samples.
"""

import itertools
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.integrate import quad
from scipy.interpolate import RegularGridInterpolator
from scipy.special import expit, j0, j1

import aqmc_dash as aq
from aqmc_dash._analysis.limits.fits import FOLLOWS, fit_limit
from aqmc_dash._analysis.limits.laws import usual_law
from aqmc_dash._analysis.limits.shells import free_energies
from aqmc_dash._analysis.limits.twist_rule import ShellControl, TwistRule
from aqmc_dash._model.twist_sequence import spread_twists
from aqmc_dash._parameters import model_of

SEEDS = range(1, 201)
SAMPLED_SEEDS = range(1, 31)
FINE = 2**14  # twists of an exact average
GROUND = {"method": "projector", "beta_trial": "inf", "trial": "mean_field"}


def coverage(misses: Any, errors: Any) -> str:
    """The shares within one and two error bars, and the error bar over the miss, both as root mean squares."""
    misses, errors = np.abs(misses), np.asarray(errors)
    ratio = np.sqrt(np.mean(errors**2) / np.mean(misses**2))
    return f"{np.mean(misses < errors):4.0%} {np.mean(misses < 2 * errors):4.0%} {ratio:4.1f}"


def _free_diagonal(side: int) -> Callable[[np.ndarray], np.ndarray]:
    """The Green function across a plaquette, at the density 7/8. The free energy says little about it."""
    cells = np.array(list(itertools.product(range(side), repeat=2)))

    def at(twists: np.ndarray) -> np.ndarray:
        cosines = np.cos(np.pi * (2 * cells + twists[:, None]) / side)
        filled = np.argsort(-cosines.sum(axis=2))[:, : 7 * side**2 // 16]
        return np.take_along_axis(cosines.prod(axis=2), filled, axis=1).sum(axis=1) / side**2

    return at


def _tabulated(p: aq.Parameters, directions: int, steps: int) -> dict[str, Callable[[np.ndarray], np.ndarray]]:
    """Exact ground states on a grid of twists, and linear between them. Their signs and their order do not matter."""
    grid = np.linspace(0, 1, steps + 1)
    places = list(itertools.product(grid, repeat=directions))
    solved = {
        place: aq.exact(p.replace(**dict(zip(("twist_x", "twist_y"), place, strict=False))))
        for place in {tuple(sorted(place)) for place in places}
    }

    def between(name: str) -> Callable[[np.ndarray], np.ndarray]:
        values = [solved[tuple(sorted(place))][f"ground_state_{name}"].item() for place in places]
        table = RegularGridInterpolator([grid] * directions, np.reshape(values, [len(grid)] * directions))
        return lambda twists: table(np.abs(twists))

    return {name: between(name) for name in ("energy", "double_occupancy")}


def _twisted_cases() -> Iterator[tuple[str, aq.Parameters, Callable[[np.ndarray], np.ndarray]]]:
    for side in (4, 8, 12):
        yield f"free {side}x{side}, G(1, 1)", aq.Parameters(nx=side, ny=side, density=7 / 8), _free_diagonal(side)
    for label, ny, nx, steps in (("ring of 6", 1, 6, 24), ("3x3", 3, 3, 8)):
        p = aq.Parameters(nx=nx, ny=ny, density=4 / (nx * ny), method="constrained_path")
        for name, exact in _tabulated(p, 1 + (ny > 1), steps).items():
            yield f"{label}, {name}", p, exact


def twists() -> None:
    """Without noise, and with noise of a third of the scatter between the twists."""
    for label, p, exact in _twisted_cases():
        model = model_of(p)
        directions = sum(model.geometry.wraps)
        everywhere = exact(spread_twists(FINE, directions, 0))
        fine = free_energies(model, spread_twists(FINE, directions, 0))
        drawn = [spread_twists(32, directions, seed) for seed in SEEDS]
        shifts = free_energies(model, np.concatenate(drawn)).reshape(len(SEEDS), -1) - fine.mean()
        for count in (8, 16, 32):
            errors = np.tile([0, everywhere.std() / 3], (count, 1))
            found = []
            for seed, own, shift in zip(SEEDS, drawn, shifts, strict=True):
                values = exact(own[:count])[:, None] + np.random.default_rng(seed).normal(0, errors)
                found.append(TwistRule(own[:count], ShellControl(shift[:count], 0.0)).mean_and_error(values, errors))
            means, bars = np.transpose(found, (1, 2, 0))
            gain = everywhere.std() / np.sqrt(count * np.mean(bars[0] ** 2))
            columns = map(coverage, means - everywhere.mean(), bars)
            print(f"{label:32} {count:2} |", " | ".join(columns), f"| plain error / ours {gain:.1f}")


class ExactLine(NamedTuple):
    label: str
    p: aq.Parameters
    dim: str
    name: str
    labels: Sequence[float]
    values: Sequence[float]
    limit: float


def _solved_lines(label: str, p: aq.Parameters, dim: str, labels: list[float], near: float) -> Iterator[ExactLine]:
    """The limit is that of a straight line in dtau or 1 / beta, through the value `near` it and one twice as far."""
    *points, far, close = (
        aq.exact(p.replace(**{dim: at})) for at in (*labels, near * (2 if dim == "dtau" else 0.5), near)
    )
    for name in ("energy", "double_occupancy"):
        values = [point[name].item() for point in points]
        yield ExactLine(label, p, dim, name, labels, values, (2 * close[name] - far[name]).item())


def _size_lines() -> Iterator[ExactLine]:
    ring = aq.Parameters(nx=6, ny=1, density=1, method="constrained_path")
    closed = [ring.replace(nx=nx, boundary_x="periodic" if nx % 4 else "antiperiodic") for nx in (4, 6, 8, 10)]
    bethe = -4 * quad(lambda w: j0(w) * j1(w) / w * expit(-2 * w), 0, 40)[0]  # Lieb and Wu's integral, at U = 4
    energies = [aq.exact(p).ground_state_energy.item() for p in closed]
    yield ExactLine("rings at U = 4", ring, "nx", "energy", [4, 6, 8, 10], energies, bethe)

    lengths = [8, 12, 16, 24]
    energies = [-4 * np.cos(np.pi * np.arange(1, nx // 2 + 1) / (nx + 1)).sum() / nx for nx in lengths]
    yield ExactLine("free open chains", ring.replace(boundary_x="open"), "nx", "energy", lengths, energies, -4 / np.pi)

    squares = [aq.Parameters(nx=side, ny=side, U=0, density=7 / 8, **GROUND) for side in (4, 8, 12, 16)]
    energies = [free_energies(model_of(p), spread_twists(FINE // 4, 2, 0)).mean() for p in squares]
    cosines = np.cos(np.pi * (np.arange(1000) + 0.5) / 1000)
    levels = np.sort(-2 * (cosines + cosines[:, None]), axis=None)
    limit = 2 * levels[: 7 * levels.size // 16].sum() / levels.size
    for count in (3, 4):
        sides = [4, 8, 12, 16][:count]
        yield ExactLine("free squares, all twists", squares[0], "size", "energy", sides, energies[:count], limit)


def exact_lines() -> Iterator[ExactLine]:
    ring = aq.Parameters(nx=4, ny=1, mu=0, beta=2, method="dqmc")
    ramp = ring.replace(method="aqmc", ramp="linear")
    yield from _solved_lines("DQMC", ring, "dtau", [0.25, 0.2, 0.1], 0.001)
    yield from _solved_lines("linear ramp", ramp, "dtau", [0.25, 0.2, 0.1, 0.05], 0.001)
    yield from _solved_lines("DQMC", ring, "beta", [4, 6, 8, 12, 16], 200)
    closed = aq.Parameters(nx=4, ny=1, density=1, boundary_x="antiperiodic", beta_trial="inf", dtau=0.1)
    yield from _solved_lines("projector", closed.replace(method="projector"), "beta", [0.4, 0.8, 1.2, 2, 3], 40)
    yield from _solved_lines("held ramp", closed.replace(method="aqmc"), "beta", [1.2, 1.8, 2.4, 3.6, 4.8], 60)
    yield from _solved_lines("linear ramp", closed.replace(method="aqmc", ramp="linear"), "beta", [2, 4, 6, 8, 12], 400)
    yield from _size_lines()


def fitted(line: ExactLine, share: float, seeds: Sequence[int]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """With noise of this share of the points' range: the misses, the error bars, and whether the law was followed."""
    labels = np.array(line.labels, float)
    x = labels if line.dim == "dtau" else 1 / labels
    nearest = {} if line.dim in ("size", "nx") else {line.dim: labels[x.argmin()]}
    law = usual_law(model_of(line.p.replace(**nearest)), line.dim, [line.name])
    noise = share * np.ptp(line.values)
    noisy = (np.random.default_rng(seed).normal(line.values, noise) for seed in seeds)
    found = [fit_limit(x, y, noise**2 * np.eye(len(x)), law, np.zeros(1)) for y in noisy]
    values, variances = np.array([(fit.values[0], fit.variances[0]) for fit in found]).T
    return values - line.limit, np.sqrt(variances), np.array([fit.verdict == FOLLOWS for fit in found])


def fits() -> None:
    """With noise of 30%, 3% and 0.3% of the points' range. The last figure is the share of fits that warn."""
    for line in exact_lines():
        found = [fitted(line, share, SEEDS) for share in (0.3, 0.03, 0.003)]
        columns = (f"{coverage(misses, errors)} {1 - follows.mean():4.0%}" for misses, errors, follows in found)
        print(f"{line.dim:4} {line.label:24} {len(line.labels)} {line.name:16} |", " | ".join(columns))


def _both(d: xr.Dataset) -> dict[str, xr.DataArray]:
    return {name: d[name] for name in ("energy", "double_occupancy")}


def _report(label: str, found: list[xr.Dataset], exact: xr.Dataset) -> None:
    for name, value in _both(exact).items():
        own = [one.sel(quantity=name) for one in found]
        print(
            f"{label:8} {name:16} |",
            coverage([(one.value - value).item() for one in own], [one.value_err for one in own]),
        )


def runs() -> None:
    """DQMC on a ring of 4 at beta = 2, through the public functions."""
    p = aq.Parameters(nx=4, ny=1, mu=0, beta=2, method="dqmc", sweeps=1000, chains=1)
    seeded = [p.replace(seed=seed) for seed in SAMPLED_SEEDS]
    options: dict[str, Any] = {"progress": False, "workers": 1}
    limits = [aq.extrapolate(aq.scan(one, dtau=[0.25, 0.2, 0.1], **options), _both) for one in seeded]
    _report("dtau", limits, aq.exact(p.replace(dtau=0.001)))
    averages = [aq.twist_average(aq.scan(one.replace(U=2), twists=8, **options), _both) for one in seeded]
    exact = [
        aq.exact(p.replace(U=2, twist_x=twist))[["energy", "double_occupancy"]] for twist in np.arange(8) / 8 + 1 / 16
    ]
    _report("twists", averages, xr.concat(exact, "twist").mean())


if __name__ == "__main__":
    warnings.simplefilter("ignore", UserWarning)  # they are counted instead
    parts = {"twists": twists, "fits": fits, "runs": runs}
    for part in sys.argv[1:] or parts:
        parts[part]()
