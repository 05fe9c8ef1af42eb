"""The verdict, the plots and the tables of one comparison say the same, whatever state its points are in."""

import re

import numpy as np
import pytest
from support.pages import figures_of, opened_on

import aqmc_dash as aq
from aqmc_dash._analysis.headline import TAIL_WARNING
from aqmc_dash._figures import comparison
from aqmc_dash._figures.chart import points_of
from aqmc_dash._figures.look import WARNING_MARK
from aqmc_dash._figures.overlay import Overlaid, overlay
from aqmc_dash._figures.scans import curves_of
from aqmc_dash._files.stored_runs import stored
from aqmc_dash._page.explain.sides import verdict_on
from aqmc_dash._page.state.entries import Entry
from aqmc_dash._page.views import comparison_tables as tables

LABELS = {"DQMC": "DQMC", "plain AQMC": "AQMC", "AQMC (trial β = 20)": "AQMC, trial β = 20"}  # by the verdict's names
NAME = "|".join(map(re.escape, LABELS))
ESTIMATE = r"−?\d+\.\d+\(\d+\)"
TOO_SHORT = "The run is too short for its error bars to be trusted. Run more sweeps."


def scrambled(result, generator):
    """The same settings, with random estimates and troubles."""
    shape = result.sign.shape

    def sometimes():
        return generator.random(shape) < generator.choice([0, 0.15, 0.4])

    provisional, short, skewed, lost, poor = (sometimes() for _ in range(5))
    energy = generator.normal(-0.98, 0.003, shape) + generator.normal(0, 0.02, shape[-1])
    variables = {
        "sign": np.where(lost, 0.01, np.where(poor, generator.uniform(0.1, 0.9, shape), 0.999)),
        "sign_err": generator.uniform(0.003, 0.01, shape),
        "sign_lost": lost,
        "provisional": provisional,
        "warnings": np.select([lost, short, skewed], ["The sign is lost.", TOO_SHORT, f"{TAIL_WARNING} energy."], ""),
        "doubtful": np.where(skewed & ~lost, "energy", ""),
        "density": np.where(lost, np.nan, 0.875),
        "energy_at_target": np.where(lost, np.nan, energy),
        "energy_at_target_err": np.where(lost, np.inf, 10 ** generator.uniform(-3.5, -2, shape)),
    }
    return result.assign({name: (result.sign.dims, values) for name, values in variables.items()})


def rows_of(table):
    cells = (re.findall(r"<td.*?>(.*?)</td>", row) for row in re.findall(r"<tr.*?>(.*?)</tr>", table))
    return [[re.sub("<.*?>", "", cell).strip() for cell in row] for row in cells if row]


def drawn(chart, label):
    """The points of a method, and which of them are hollow."""
    series = next(one for one in chart.series if one.label == label)
    points = points_of(series, chart)
    return points, np.asarray(series.warned)[points.kept]


def check_all_clear(text, signs):
    found = re.search(rf"Neither ({NAME}) nor (DQMC) has a sign problem here", text)
    for name in found.groups() if found else ():
        points, hollow = drawn(signs, LABELS[name])
        assert len(points.y) == 4 and (points.y > 0.98).all() and not hollow.any()
    return bool(found)


def check_lower_energy(text, energies):
    if ours := re.search(rf"best energy of ({NAME}) is lower than any", text):
        winner, loser = ours[1], "DQMC"
    elif "DQMC reaches the lower energy" in text:
        winner, loser = "DQMC", re.search(rf"({NAME}) has {ESTIMATE}", text.replace("Plain", "plain"))[1]
    else:
        return False
    low, low_is_hollow = drawn(energies, LABELS[winner])
    high, high_is_hollow = drawn(energies, LABELS[loser])
    assert low.high[~low_is_hollow].min() < high.low.min() and not high_is_hollow.any()
    return True


def check_omissions(text, energies):
    _, _, omitted = text.partition("ot counted")
    for name, label in LABELS.items():
        points, hollow = drawn(energies, label)
        places = re.findall(rf"{re.escape(name)} at β = ([\d, ]+)", omitted)
        named = {float(beta) for place in places for beta in place.split(",")}
        assert named & set(points.x) == set(points.x[hollow])
    return bool(omitted)


def test_the_verdict_of_a_scan_agrees_with_its_plots_and_its_table():
    generator = np.random.default_rng(0)
    settings_of = Entry.of(stored("8x4_demo")).settings_of
    seen = []
    for _ in range(300):
        curves = curves_of(scrambled(stored("8x4_demo"), generator), settings_of)
        text = verdict_on(curves, "beta", live=False).striptags()
        cells = {cell for row in rows_of(tables.point_table("beta", curves)) for cell in row}
        assert set(re.findall(ESTIMATE, text)) <= cells  # so none has the mark of a warning
        assert not re.search(r"(?<!lain )AQMC(?! \()", text)  # each mention says which of the two it means
        if text.startswith("No verdict"):
            continue
        signs, energies = (draw(comparison.Comparison(curves)) for draw in (comparison.signs, comparison.energies))
        seen.append([check_all_clear(text, signs), check_lower_energy(text, energies), check_omissions(text, energies)])
    assert (np.sum(seen, axis=0) >= 5).all()


def test_the_verdict_of_a_race_has_the_ratio_of_the_times_in_its_table(monkeypatch):
    monkeypatch.setattr(tables, "duration", str)
    generator = np.random.default_rng(0)
    race = stored("8x4_demo").sel(beta=10)
    whole = Entry.of(stored("8x4_demo"))
    claims = 0
    for _ in range(60):
        result = scrambled(race, generator)
        curves = curves_of(result, lambda index: whole.settings_of(9 + index))
        text = verdict_on(curves, None, live=False).striptags()
        if claim := re.search(rf"({NAME}) would need about ([\d.,]+) times", text):
            times = {row[0]: row[5] for row in rows_of(tables.race_table(result, curves, None, 0.001))}
            ours = re.search(NAME, text.replace("Plain", "plain"))[0]
            slower, faster = (ours, "DQMC") if claim[1] == ours else ("DQMC", ours)
            ratio = float(times[LABELS[slower]]) / float(times[LABELS[faster]])
            assert float(claim[2].replace(",", "")) == float(f"{ratio:.2g}")
            claims += 1
    assert claims >= 10


def test_no_fit_or_trend_rests_on_a_point_in_its_warm_up():
    demo = stored("8x4_demo")
    result = demo.assign(provisional=demo.provisional | (demo.beta == 10))
    dqmc, *_ = rows_of(tables.fit_table("beta", curves_of(result, Entry.of(demo).settings_of)))
    assert dqmc[1].endswith("from β = 6 to 8") and dqmc[3] == "too early to tell"
    marked = [
        row[1]
        for row in rows_of(tables.point_table("beta", curves_of(result, Entry.of(demo).settings_of)))
        if WARNING_MARK in row[2]
    ]
    assert marked == ["10"] * 3


def test_a_lost_sign_is_a_stripe_that_has_no_height_to_read():
    result = stored("16x4_scan")
    settings_of = Entry.of(result).settings_of
    whole = comparison.Comparison(curves_of(result, settings_of))
    against_beta = [draw(whole) for draw in (comparison.signs, comparison.energies, comparison.error_bars)]
    against_beta += overlay([Overlaid("", result, settings_of)], "beta")
    for chart in (*against_beta, comparison.sign_against_area(whole)):
        assert [bars.label.split(",")[0] for bars in chart.bars] == ["sign lost: DQMC", "sign lost: Projector"]
        assert all((bars.bottom, bars.top) == chart.y_range for bars in chart.bars)
        assert sum(len(points_of(one, chart).x) for one in chart.series if one.marker) == (~result.sign_lost).sum()
    for chart in against_beta:
        dqmc, projector = chart.bars
        assert dqmc.right == pytest.approx(12) and projector.left == pytest.approx(12)


def test_a_plot_whose_signs_are_all_lost_says_so():
    demo = stored("8x4_demo")
    curves = curves_of(demo.assign(sign_lost=demo.sign > 0), Entry.of(demo).settings_of)
    assert comparison.signs(comparison.Comparison(curves)).note == "The sign cannot be told from zero."


@pytest.mark.parametrize(
    ("lattice", "orbitals"), [("honeycomb", 2), ("pi_flux", 2), ("lieb", 3), ("kagome", 3), ("bilayer", 2)]
)
def test_live_draws_the_spins_of_unlike_orbitals(lattice, orbitals):
    result = aq.run(aq.Parameters(lattice=lattice, nx=3, ny=3, U=0, mu=0, beta=2), progress=False)
    (chart,) = [figure for figure in figures_of(opened_on(result, "live")) if figure.title.startswith("Spin")]
    for orbital in range(1, orbitals):
        (cut,) = [series for series in chart.series if series.label.endswith(f"orbital 0 to {orbital}")]
        expected = result.spin_zz_by_orbital.sel(orbital=0, to_orbital=orbital, dy=0, dx=[0, 1])
        np.testing.assert_allclose(cut.y, expected)
        assert cut.y[0] < -0.005  # neighbours are antiparallel


def test_live_draws_the_two_orbitals_of_a_single_cell():
    dimer = aq.Parameters(bonds=[(0, 1, 0, 0, -1)], nx=1, ny=1, U=0, mu=0, beta=40)
    view = opened_on(aq.run(dimer, progress=False), "live")
    (chart,) = [figure for figure in figures_of(view) if figure.title.startswith("Spin")]
    assert [series.y.item() for series in chart.series] == pytest.approx([1 / 8, -1 / 8])
