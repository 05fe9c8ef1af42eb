"""What the variational search decides at the end of a stage, from made-up readings."""

import numpy as np
import pytest

import aqmc_dash as aq
from aqmc_dash._methods.variational.candidate import Candidate, Scales
from aqmc_dash._methods.variational.continuity import moves_smoothly
from aqmc_dash._methods.variational.descent import prior_covariance, steady_in_sign
from aqmc_dash._methods.variational.effort import Effort
from aqmc_dash._methods.variational.gradients import GradientSums
from aqmc_dash._methods.variational.search import Search
from aqmc_dash._parameters import model_of

TIMED = aq.Parameters(nx=4, ny=4, U=8, density=10 / 16, method="variational", time_limit=1000)


def sampled(candidate, sign):
    """With 200 bins of one second each, whose energy is -0.75."""
    scatter = 0.01 * np.resize([1, -1], 200)
    ones = np.ones_like(scatter)
    candidate.bins = np.column_stack([ones, sign * ones, -0.75 * sign + scatter, ones])
    return candidate


def first(layers, sign):
    return sampled(Candidate.new(Scales(8, 1, 8, 1), {"trial": "free"}, [], False, 0, layers), sign)


def after_stage(candidate, p=TIMED, allowed=1000, **state):
    search = Search([candidate], entrants=1, began=0, **state)
    search._end_stage(Effort(p, model_of(p), allowed))
    return search


def length(candidate):
    return candidate.changes()["steps"][:, 1].sum()


def test_new_layers_lengthen_a_schedule_only_while_its_sign_gives_gradients():
    good, poor = first(8, 0.6), first(8, 0.25)
    assert length(good.deepened(12, 0.1)) > 1.2 * length(good)
    assert length(poor.deepened(12, 0.1)) == pytest.approx(length(poor))


@pytest.mark.parametrize(("sign", "layers"), [(0.55, 12), (0.2, 8), (0.05, 8)])
def test_layers_that_had_to_be_shortened_stay_if_they_beat_the_earlier_ones(sign, layers):
    deeper = first(8, 0.25).deepened(12, 0.1)
    deeper._retreat()
    search = after_stage(sampled(deeper, sign))
    assert search.leader.layers == layers and search.limit


@pytest.mark.parametrize(("shortfall", "allowed", "grows"), [(0.4, 1e5, True), (0.4, 10, False), (0, 1e5, False)])
def test_steps_that_the_sign_kept_short_grow_if_the_error_bar_can_afford_it(shortfall, allowed, grows):
    earlier = first(12, 0.43)
    earlier.x = earlier.x - shortfall
    earlier.trial_energy = -0.12
    finer = sampled(earlier.deepened(18, 0.1), 0.35)
    finer.x = finer.x - np.log(length(finer) / length(earlier))
    chosen = after_stage(finer, allowed=allowed).leader
    to_working_sign = np.sqrt(np.log(0.3) / np.log(0.43))  # for a sign of exp(-length²)
    assert chosen.layers == 12
    assert length(chosen) / length(earlier) == pytest.approx(to_working_sign if grows else 1)


@pytest.mark.parametrize(
    ("allowed", "layers", "grows"),
    [(1e5, 18, True), (2.2 * 1.5**2, 8, True), (2.2, 8, False), (1.3, 8, False)],
)
def test_a_target_error_spends_a_time_limit_on_depth_but_stays_within_reach(allowed, layers, grows):
    """`allowed` counts in the time that eight layers need. New steps may take half of it."""
    p = TIMED.replace(target_error=5e-4)
    earlier = first(8, 0.6)
    earlier.x = earlier.x - 0.3
    needed = earlier.reading().noise / p.target_error**2
    chosen = after_stage(sampled(earlier.deepened(12, 0.1), 0.4), p, allowed * needed).leader
    assert chosen.layers == layers
    assert (length(chosen) > 1.1 * length(earlier)) == grows


def test_a_schedule_counts_as_the_layers_for_which_its_length_is_usual():
    short = first(12, 0.5)
    assert short.deepened(18, 0.1).shortfall() == 1
    short.x = short.x + np.log(length(first(8, 0.5)) / length(short))
    assert short.deepened(18, 0.1).shortfall() == pytest.approx(12 / 8, rel=0.02)


@pytest.mark.parametrize(
    ("noise_cost", "progress", "p", "finished"),
    [
        (0.1, 1.0, TIMED, False),
        (0.001, 1.0, TIMED, True),
        (0.1, 2.5, TIMED, True),
        (0.1, 1.0, TIMED.replace(sweeps=10**9), True),
        (0.1, 1.0, TIMED.replace(target_error=1e-4), True),  # which needs all of the time
        (0.1, 1.0, TIMED.replace(target_error=0.002), False),
        (0.1, 2.5, TIMED.replace(target_error=0.002), True),
        (0.1, 1.0, TIMED.replace(target_error=0.01), True),
    ],
)
def test_noisy_steps_get_up_to_half_of_a_run(noise_cost, progress, p, finished):
    candidate = first(8, 0.5)
    candidate.noise_cost = noise_cost
    assert after_stage(candidate, p, progress=progress, limit="it is deep enough").finished == finished


@pytest.mark.parametrize("steepness", [0, 1, 10])
def test_the_prior_narrows_only_where_the_sign_changes(steepness):
    prior = prior_covariance(3, 0)
    slope = -steepness * np.resize([0, 1 / 3], 7)
    narrowed = steady_in_sign(prior, GradientSums(1, 1, None, slope, None, None, None))
    np.testing.assert_allclose(np.linalg.inv(narrowed), np.linalg.inv(prior) + np.outer(slope, slope) / 0.25**2)
    assert slope @ narrowed @ slope < 0.25**2


@pytest.mark.parametrize(
    ("model", "trial_u", "smooth"),
    [({}, 2.466, True), ({}, 2.866, True), ({}, 3.266, False), ({}, 3.466, False), ({"spin_excess": 4}, 2.666, True)],
)
def test_a_mean_field_stays_on_its_branch(model, trial_u, smooth):
    """On the 8x4 cylinder the stripe leaves the middle near trial_u = 3.2, which costs 0.003 per site."""
    p = TIMED.replace(nx=8, boundary_x="open", density=0.875, **model)
    trial = {"trial": "mean_field", "trial_qx": 1, "trial_qy": 1}
    before, after = (
        Candidate.new(Scales(8, 1, 8, 1), trial | {"trial_u": u}, adjusted, True, 0, 3)
        for u, adjusted in ((2.666, []), (trial_u, [] if model else ["trial_u"]))
    )
    assert moves_smoothly(p, before, after) == smooth
