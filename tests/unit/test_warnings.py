"""A result warns in one short line, and keeps the details with the quantities that they concern."""

import numpy as np
import pytest

import aqmc_dash as aq
from aqmc_dash._analysis.families import is_doubtful, is_marked
from aqmc_dash._analysis.headline import TAIL_WARNING, attach_warnings, gist, headline
from aqmc_dash._cli import main
from aqmc_dash._files.stored_runs import stored
from aqmc_dash._page.style.markup import warning_lines, warnings_about

SHORT = 200  # characters


@pytest.mark.parametrize("name", ["attractive_stiffness", "8x8_doping", "ring_thermal"])
def test_a_stored_result_warns_in_one_short_line(name):
    line = headline(stored(name), "See there.")
    assert len(line) < SHORT and "\n" not in line and bool(line) == bool(stored(name).attrs.get("warnings"))


def test_the_page_folds_many_warnings_and_shows_those_of_one_quantity():
    result = stored("attractive_stiffness")
    summary, details = warning_lines(result.attrs["warnings"]).split("</summary>")
    assert len(summary) < 2 * SHORT and details.count("<p") == len(result.attrs["warnings"].splitlines())
    point = result.isel(size=0, beta=0)
    assert TAIL_WARNING in warnings_about(point, "pair_s_structure") and not warnings_about(point, "energy")


def test_a_scan_prints_one_line_and_keeps_the_rest(capsys, tmp_path):
    p = aq.Parameters(nx=3, ny=1, mu=0, method="dqmc", dtau=0.1, warmup=5, sweeps=20, chains=1, target_error=1e-5)
    result = aq.scan(p, U=[0, 4], beta=[0.5, 1], progress=False)
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("Warning at 2 of 4 points: too few sweeps; target_error") and len(line) < SHORT
    aq.save(result, tmp_path / "scan.nc")
    for flags, count in (([], 1), (["--warnings"], len(result.attrs["warnings"].splitlines()))):
        main(["show", str(tmp_path / "scan.nc"), *flags])
        assert capsys.readouterr().out.count("Warning") == count


def test_a_warning_stays_with_the_family_that_it_names():
    tail = f"{TAIL_WARNING} pair_s, green. The error bars there may be too small."
    lag = "This state has not converged: its spins still change."
    result = aq.run(aq.Parameters(nx=3, ny=1, U=0, mu=0, method="dqmc", beta=1), progress=False)
    result = result.assign(doubtful="pair_s green", unconverged="spin_zz").assign_attrs(warnings=f"{tail}\n{lag}")
    attach_warnings(result)
    expected = {"pair_s_structure": tail, "n_k": tail, "spin_structure": lag, "energy": None, "pair_x": None}
    for name, warning in expected.items():
        assert result[name].attrs.get("warning") == warning and is_marked(result, name) == bool(warning)
    assert not is_doubtful(result, "spin_zz")
    assert gist(result.attrs["warnings"]) == "the state has not converged; doubtful error bars on pair_s, green"


def test_a_failure_comes_first_in_the_line():
    text = "At U = 1: The run is too short. Run more sweeps.\nAt U = 9: A measurement overflowed. Lower dtau."
    assert gist(text) == "a measurement overflowed; too few sweeps"


@pytest.mark.parametrize(("u", "beta", "mu"), [(8, 1, 0), (-6, 0.6, -1)])
def test_hot_runs_have_no_tails_to_warn_of(u, beta, mu):
    p = aq.Parameters(nx=4, ny=4, U=u, beta=beta, mu=mu, method="dqmc", dtau=0.07, warmup=30, sweeps=300, chains=2)
    assert np.count_nonzero(aq.scan(p, seed=range(6), progress=False).doubtful) <= 1
