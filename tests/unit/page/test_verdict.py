"""The sentences that the page computes from a result, and the fit behind its forecast."""

import itertools
import math
import re

import numpy as np
import pytest

import aqmc_dash as aq
from aqmc_dash._analysis.sign_cost import cost_of_going_on
from aqmc_dash._analysis.trends import sign_decay
from aqmc_dash._figures.scans import curves_of
from aqmc_dash._files.stored_runs import stored
from aqmc_dash._model.ansatz import ANSATZ_OF
from aqmc_dash._page.explain.offsets import why_off
from aqmc_dash._page.explain.sides import verdict_on
from aqmc_dash._page.explain.standings import DrawnPoint, Estimate, Side
from aqmc_dash._page.explain.verdict import verdict
from aqmc_dash._page.state.entries import Entry
from aqmc_dash._page.views.comparison_tables import fit_table, point_table, warnings_by_point

UNKNOWN = Estimate(math.nan, math.inf)


def point(sign, energy, error=0.001, density=(0.875, 0.001), seconds=10.0, target=0.875):
    """An energy of None stands for a lost sign."""
    weighted = (UNKNOWN, UNKNOWN) if energy is None else (Estimate(energy, error), Estimate(*density))
    return DrawnPoint("", Estimate(sign, 0.01), *weighted, seconds, target)


def side(method, *points, along="β"):
    placed = [one._replace(place=f"{along} = {k}") for k, one in enumerate(points, 1)]
    return Side(ANSATZ_OF[method].label, ANSATZ_OF[method], placed)


def judged(dqmc, aqmc, same_model=True, **more):
    found = verdict([side("dqmc", *dqmc), side("aqmc", *aqmc)], same_model, **more)
    return f"{found.headline} {found.reasons}"


@pytest.mark.parametrize(
    ("dqmc", "aqmc", "words"),
    [
        (point(0.5, -0.97), point(0.9, -0.97), "AQMC keeps a sign of 0.900(10), while that of DQMC is 0.500(10)."),
        (point(0.01, None), point(0.9, -0.97), "that of DQMC is lost"),
        (point(0.9, -0.97), point(0.01, None), "AQMC has lost its sign"),
        (point(0.9, -0.97), point(0.5, -0.97), "a worse sign than DQMC"),
        (point(0.5, -0.97), point(0.53, -0.97), "the same sign, within errors"),
        (point(1, -0.85), point(1, -0.85), "Neither AQMC nor DQMC has a sign problem"),
        (point(0.01, None), point(0.01, None), "No verdict: both signs are lost."),
        (point(0.5, -0.98), point(0.9, -0.97), "DQMC reaches the lower energy."),
        (point(0.5, -0.97), point(0.9, -0.98), "lower than any that DQMC gives, by 7σ"),
        (point(0.5, -0.97), point(0.9, -0.9735), "Neither reaches a clearly lower energy"),
    ],
)
def test_the_verdict_follows_the_data(dqmc, aqmc, words):
    assert words in judged([dqmc], [aqmc])


@pytest.mark.parametrize(
    ("error", "seconds", "size", "time"),
    [
        (0.01, 10, "10 times smaller", "DQMC would need about 100 times as long"),
        (0.01, 30, "10 times smaller", "DQMC would need about 300 times as long"),
        (0.002, 2.5, "2 times smaller", "both would need about as long"),
        (0.0005, 10, "2 times larger", "AQMC would need about 4 times as long"),
        (0.001, 2, "about the same", "AQMC would need about 5 times as long"),
    ],
)
def test_the_ratio_of_times_allows_for_the_work_that_each_side_had(error, seconds, size, time):
    text = judged([point(0.2, -0.97, error, seconds=seconds)], [point(0.9, -0.97)])
    assert size in text and time in text


def test_no_time_is_claimed_where_the_work_is_unknown():
    text = judged([point(0.2, -0.97, 0.01, seconds=0)], [point(0.9, -0.97)])
    assert "10 times smaller" in text and "as long" not in text


def test_error_bars_are_compared_at_the_last_beta_where_both_have_one():
    dqmc = [point(0.9, -0.95), point(0.2, -0.97, 0.004), point(0.01, None)]
    text = judged(dqmc, [point(1, -0.95), point(1, -0.97), point(0.9, -0.98, 0.0001)])
    assert text.startswith("At β = 3") and "At β = 2, the energy's error bar is 4 times smaller for AQMC" in text


def test_a_lower_energy_is_claimed_only_if_no_point_of_the_rival_comes_near():
    generator = np.random.default_rng(3)
    claims = 0
    for _ in range(300):
        errors = 10 ** generator.uniform(-3.3, -2, (2, 3))
        energies = generator.normal([[-0.97], [-0.985]], 0.01, (2, 3))
        dqmc, aqmc = (
            [point(0.5, *one) for one in zip(*row, strict=True)] for row in zip(energies, errors, strict=True)
        )
        best = np.argmin(energies[1] + 2 * errors[1])
        leads = (energies[0] - energies[1, best]) / np.hypot(errors[0], errors[1, best])
        claimed = "lower than any" in judged(dqmc, aqmc)
        assert claimed == (leads.min() >= 3) == ("DQMC reaches the lower" in judged(aqmc, dqmc))
        claims += claimed
    assert 30 < claims < 270


def test_different_models_are_compared_point_by_point():
    text = judged([point(1, -1.2), point(0.4, -0.9)], [point(1, -1.1), point(0.9, -0.95)], same_model=False)
    assert "higher at β = 1; lower at β = 2" in text


@pytest.mark.parametrize(
    ("dqmc", "target", "refusal"),
    [
        ({"density": (0.889, 0.01)}, 0.875, None),  # 1.4 sigma apart
        ({"density": (0.889, 0.01)}, None, None),
        ({"density": (0.879, 0.0005)}, 0.875, None),  # the energy is corrected for so small a miss
        ({"density": (0.879, 0.0005)}, None, "differ"),
        ({"density": (0.83, 0.005)}, 0.875, "differ"),
        ({"density": (0.7, 0.08)}, None, "may differ"),
        ({"energy": None}, None, "may differ"),
        ({"energy": None, "target": 0.8}, 0.875, "may differ"),
    ],
)
def test_densities_are_compared_within_their_error_bars(dqmc, target, refusal):
    theirs = point(**{"sign": 0.1, "energy": -0.97, "target": target} | dqmc)
    text = judged([theirs], [point(0.9, -0.99, target=target)])
    assert text.startswith(f"No verdict: the densities {refusal}." if refusal else "At β = 1, AQMC keeps")


def test_losing_the_sign_does_not_hide_that_the_densities_differ():
    dqmc = [point(0.9, -0.9, density=(0.83, 0.001), target=None), *[point(0.01, None, target=None)] * 3]
    assert judged(dqmc, [point(1, -1.2, density=(0.64, 0.001), target=None)] * 4).startswith("No verdict")


def test_a_mistuned_point_is_named_and_still_bars_a_claim_on_energy():
    dqmc = [point(0.9, -0.95), point(0.5, -0.97), point(0.2, -1.1, density=(0.907, 0.001))]
    text = judged(dqmc, [point(1, -0.96), point(1, -0.98), point(0.9, -0.99)])
    assert text.startswith("At β = 2") and "n = 0.9070(10)" in text and "not ranked" in text


def test_a_third_method_is_ranked_against_both_and_one_method_has_no_verdict():
    sides = [side("dqmc", point(0.2, -0.974)), side("aqmc", point(0.9, -0.97))]
    for energy, rank in ((-0.981, "lower than all"), (-0.976, "not clearly"), (-0.968, "higher than")):
        assert f"which is {rank}" in verdict([*sides, side("variational", point(0.6, energy))], True).reasons
    assert verdict(sides[1:], True) is None


def doubted(one):
    return one._replace(sign=one.sign._replace(doubtful=True), energy=one.energy._replace(doubtful=True))


def test_a_point_in_its_warm_up_bars_the_all_clear():
    warming_up = doubted(point(0.44, -0.97))._replace(warming_up=True)
    text = judged([point(1, -0.95), warming_up], [point(1, -0.95), point(1, -0.97)], ended=False)
    assert text.startswith("At β = 1, neither AQMC nor DQMC has a sign problem.")
    assert "Not counted, as the warm-up is unfinished: DQMC at β = 2." in text and "0.44" not in text


@pytest.mark.parametrize("same_model", [True, False])
def test_a_doubtful_point_wins_nothing(same_model):
    level, low = point(0.5, -0.97), point(0.5, -0.99)
    for sides in itertools.permutations([[level, level], [level, doubted(low)]]):
        assert "lower" not in judged(*sides, same_model)
    assert "lower" in judged([level, level], [level, low], same_model)


def test_a_doubtful_point_of_the_loser_bars_a_claim():
    high, low = point(0.5, -0.95), point(0.5, -0.99)
    for sides in itertools.permutations([[high, doubted(high)], [low, low]]):
        assert "The energies are not ranked" in judged(*sides)


def test_a_run_that_lost_its_coldest_sign_says_why_its_gain_is_small():
    aqmc = [point(0.93, -0.99), point(0.83, -0.99)]
    short = judged([point(0.15, -0.99, 0.0035), point(0.03, None)], aqmc)
    assert "12 times as long" in short and "compared at β = 1, because DQMC has no reliable energy at β = 2" in short
    assert "a far larger one there" in short
    assert "compared at" not in judged([point(0.15, -0.99, 0.0035), point(0.03, -0.99, 0.014)], aqmc)
    assert "far larger" not in judged([point(0.15, -0.99, 0.0035), point(0.03, None)], [aqmc[0], point(0.1, -0.99)])


def test_a_third_method_is_not_lowest_while_a_fourth_is_lower():
    energies = {"dqmc": -0.96, "aqmc": -0.96, "projector": -0.97, "variational": -0.98}
    reasons = verdict([side(method, point(0.5, energy)) for method, energy in energies.items()], True).reasons
    assert reasons.count("lower than all the others") == reasons.count("higher than the best of the others") == 1


def demo_curves(state="finished", **variables):
    result = stored("8x4_demo").copy(deep=True).assign_attrs(state=state)
    for name, values in variables.items():
        result[name] = result[name].copy(data=np.broadcast_to(values, result[name].shape))
    return curves_of(result, Entry.of(result).settings_of)


def test_the_first_screen_leads_with_the_sign_and_the_error_bar():
    text = verdict_on(demo_curves(), "beta", live=False).striptags()
    assert text.startswith(
        "At β = 10, AQMC (trial β = 20) keeps a sign of 0.8333(70), while that of DQMC is 0.0345(79)"
    )
    assert "14 times smaller" in text and "Neither reaches a clearly lower energy" in text
    dqmc, _, cold = stored("8x4_demo")["energy_at_target_err"].sel(beta=10).values
    dqmc_seconds, _, cold_seconds = stored("8x4_demo").attrs["measuring_seconds"][-3:]
    claimed = float(re.search(r"about (\d+) times as long", text)[1])
    assert claimed == pytest.approx(dqmc**2 * dqmc_seconds / (cold**2 * cold_seconds), rel=0.02)


@pytest.mark.parametrize("state", ["running", "stopped"])
def test_only_a_running_comparison_is_said_to_be_warming_up(state):
    curves, live = demo_curves(state, provisional=True), state == "running"
    assert ("yet" in verdict_on(curves, "beta", live)) == live
    assert ("warming up" in point_table("beta", curves)) == live


@pytest.mark.parametrize(
    ("warning", "changes", "red"),
    [
        ("Tuning did not reach the target density.", {"density": 0.879}, False),
        ("Tuning did not reach the target density.", {"density": 0.8}, True),
        ("The sign cannot be told from zero.", {"sign_lost": True}, False),
        ("The chains disagree.", {}, True),
    ],
)
def test_red_is_kept_for_what_puts_the_comparison_in_doubt(warning, changes, red):
    text = warnings_by_point(demo_curves(warnings=warning, **changes), live=False)
    assert warning in text and ("trouble" in text) == red


def test_the_fit_leaves_out_the_shoulder_of_the_sign():
    beta, generator, pulls = np.arange(2.0, 13), np.random.default_rng(0), []
    exact = 1 / np.hypot(1, np.exp(0.7 * (beta - 5)))  # it bends from 1 into a decay at a rate of 0.7
    error = 0.01 * exact
    for _ in range(50):
        decay = sign_decay(beta, generator.normal(exact, error), error, beta < 0)
        assert decay.start >= 6 and decay.rate_err < 0.02 and decay.sign_at(14) == pytest.approx(np.exp(-6.3), rel=0.15)
        pulls.append((decay.rate - 0.7) / decay.rate_err)
    assert abs(np.mean(pulls)) < 2


@pytest.mark.parametrize("signs", [[1, 0.93, 0.83], [0.9, 0.5, 0.001], [0.4, 0.41, 0.39]])
def test_no_law_is_fitted_where_none_is_seen(signs):
    signs = np.array(signs)
    assert sign_decay(np.array([4.0, 6, 8]), signs, np.full(3, 0.01), signs < 0.03) is None


def test_the_forecast_comes_from_the_fit():
    assert cost_of_going_on(math.log(2), 4, 5) == pytest.approx(5)  # half the sign, and a quarter more slices
    table = fit_table("beta", demo_curves())
    assert "0.624(25), from β = 6 to 10" in table and "β = 12: sign 0.01, 15 × the time" in table


@pytest.mark.parametrize(
    ("settings", "named", "not_named"),
    [
        ({}, ["shell is open", "finite β = 8", "time step Δτ = 0.1"], []),
        ({"density": 0.625}, ["finite β = 8", "time step"], ["shell"]),
        ({"method": "dqmc", "beta": 4}, ["temperature of 0.25", "time step"], ["shell"]),
        ({"method": "variational"}, ["layers"], ["time step", "β"]),
    ],
)
def test_a_result_above_the_line_gets_its_reasons(settings, named, not_named):
    text = why_off(aq.Parameters(**settings), -0.969, 0.001, -0.984, "exact")
    assert "0.015 (15σ) above" in text
    assert all(words in text for words in named) and not any(words in text for words in not_named)


def test_a_result_on_the_line_needs_no_reason_and_one_below_it_is_not_excused_by_beta():
    assert why_off(aq.Parameters(), -0.983, 0.001, -0.984, "exact") == ""
    below = why_off(aq.Parameters(), -0.987, 0.001, -0.984, "exact")
    assert "below" in below and "β" not in below
