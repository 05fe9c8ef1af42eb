"""What several test files share."""

import json
import time
from pathlib import Path

import numpy as np
import psutil

import aqmc_dash as aq

ROOT = Path(__file__).parents[2]
DATA = ROOT / "tests" / "data"


def _reference_cases(name):
    """The tables have the paper's ramp."""
    cases = json.loads((DATA / name).read_text(encoding="utf-8"))
    for case in cases.values():
        if case["parameters"].get("method", "aqmc") == "aqmc" and "beta" in case["parameters"]:
            case["parameters"].setdefault("ramp", "linear")
    return cases


EXACT_CASES = _reference_cases("exact_cases.json")
GENERAL_CASES = _reference_cases("general_cases.json")
RESPONSE_CASES = _reference_cases("response_cases.json")
INTERACTION_CASES = _reference_cases("interaction_cases.json")
GROUND_CORRELATIONS = _reference_cases("ground_correlations.json")
SMALL = aq.Parameters(nx=4, ny=1, density=0.8, beta=2, warmup=20, sweeps=201, chains=2)


def run(**values):
    """The test of convergence changes no estimate, and would double the time."""
    return aq.run(aq.Parameters(**{"chains": 2, "check_convergence": False} | values), progress=False)


def assert_agrees(result, name, expected, largest_error, sigmas=4):
    """Bounds the error too, so that a noisy run cannot pass."""
    value, error = result[name].values, result[f"{name}_err"].values
    assert np.max(error) <= largest_error, f"{name}: error {error}"
    assert np.all(np.abs(value - expected) <= sigmas * error + 2e-9), f"{name}: {value} ± {error}, not {expected}"


def assert_same_numbers(first, second):
    for name in ("bins", "fields", "mu", "energy", "energy_err", "sign", "spin_zz"):
        np.testing.assert_array_equal(first[name], second[name], err_msg=name)


def own_variables(result):
    """The chains that test convergence begin only with the measurement."""
    return {name for name in result if not name.startswith("chain_further_")}


def wait_for(condition, seconds=120, pause=0.03):
    """The limit is only there to end a hung test."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(pause)
    return found


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def workers_of(pid):
    children = filter(is_alive, psutil.Process(pid).children(recursive=True))
    return [child for child in children if "LokyProcess" in " ".join(child.cmdline())]
