"""The sentences that the page computes from a result."""

import math

import numpy as np
import pytest

import aqmc_dash as aq
from aqmc_dash._model.methods import METHODS
from aqmc_dash._page.explain.comparison import verdict_on
from aqmc_dash._page.explain.offsets import why_off
from aqmc_dash._page.explain.verdict import Reading, Side, verdict
from aqmc_dash._page.plots.curves import curves_of
from aqmc_dash._page.state.entries import stored_entry

LOST = (0.01, math.nan)


def side(method, *points, density=0.875, error=0.001, along="β"):
    readings = [Reading(f"{along} = {k}", s, 0.01, e, error, density) for k, (s, e) in enumerate(points, 1)]
    return Side(METHODS[method].label, METHODS[method], readings)


@pytest.mark.parametrize(
    ("dqmc", "aqmc", "headline"),
    [
        ([(0.5, -0.97), LOST], [(1, -0.97), (0.9, -0.99)], "AQMC wins on both sign and energy."),
        ([(0.5, -0.97), (0.2, -0.98)], [(1, -0.96), (0.9, -0.97)], "AQMC wins on the sign, but loses on energy."),
        ([(0.9, -0.98)], [(0.5, -0.97)], "AQMC loses on both sign and energy."),
        ([(0.5, -0.97)], [(0.9, -0.971)], "AQMC wins on the sign, and is level within errors on energy."),
        ([(0.5, -0.9735)], [(0.9, -0.97)], "AQMC wins on the sign, and trails slightly on energy."),
        ([(1, -0.85)], [(1, -0.84)], "Neither method has a sign problem here, and AQMC loses on energy."),
        ([LOST], [LOST], "No verdict: both signs are lost."),
        ([], [(1, -0.84)], "No verdict yet."),
    ],
)
def test_the_headline_follows_the_data(dqmc, aqmc, headline):
    assert verdict([side("dqmc", *dqmc), side("aqmc", *aqmc)], same_model=True).headline == headline


def test_a_noisy_low_point_does_not_count_as_the_best_energy():
    dqmc = side("dqmc", (0.5, -0.975))
    dqmc.readings.append(Reading("β = 2", 0.05, 0.01, -1.0, 0.03, 0.875))
    found = verdict([dqmc, side("aqmc", (1, -0.98), (0.9, -0.988))], same_model=True)
    assert "wins on both" in found.headline and "DQMC reaches −0.9750(10) at β = 1" in found.reasons


def test_different_models_are_compared_point_by_point():
    sides = [side("dqmc", (1, -1.2), (0.4, -0.9), along="U"), side("aqmc", (1, -1.1), (0.9, -0.95), along="U")]
    assert "both wins and loses on energy" in verdict(sides, same_model=False).headline


def test_unequal_densities_and_a_single_method_get_no_winner():
    sides = [side("dqmc", (0.3, -1.0), density=0.83), side("aqmc", (1, -1.2), density=0.64)]
    assert verdict(sides, same_model=False).headline == "No verdict: the densities differ."
    assert verdict(sides[1:], same_model=True) is None


def test_one_mistuned_point_is_left_out_and_named():
    dqmc, aqmc = side("dqmc", (0.9, -0.95), (0.5, -0.97)), side("aqmc", (1, -0.96), (1, -0.98), (0.9, -0.99))
    dqmc.readings.append(Reading("β = 3", 0.2, 0.01, -1.1, 0.001, 0.907))
    found = verdict([dqmc, aqmc], same_model=True)
    assert "wins on both" in found.headline and "n = 0.907, so the verdict leaves out β = 3." in found.reasons


def test_the_variational_method_is_ranked_against_both():
    sides = [side("dqmc", (0.2, -0.974)), side("aqmc", (0.9, -0.97)), side("variational", (0.6, -0.981))]
    assert "variational method reaches −0.9810(10) with a sign of 0.600(10), which is lower" in verdict(sides, True)[1]


def test_swapping_the_methods_swaps_the_verdict():
    generator = np.random.default_rng(3)
    for _ in range(50):
        first, second = ([(generator.uniform(0.2, 0.9), generator.normal(-1, 0.004))] for _ in range(2))
        there, back = (
            verdict([side("dqmc", *a), side("aqmc", *b)], True)[0] for a, b in ((first, second), (second, first))
        )
        assert (there.count("wins"), there.count("leads")) == (back.count("loses"), back.count("trails"))


def test_the_stored_demo_bears_out_the_sentence_above_it():
    text = verdict_on(curves_of(stored_entry("8x4_demo")), "beta", live=False)
    assert "wins on both sign and energy" in text and "at β = 10" in text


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
