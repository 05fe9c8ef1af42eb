"""A scan warns of what the constructor would warn of at any of its points, and does so once."""

import itertools
import warnings

import pytest

import aqmc_dash as aq
from aqmc_dash._cli import main
from aqmc_dash._page.controls.sidebar import Sidebar
from aqmc_dash._page.host.address import open_link
from aqmc_dash._page.state.session import Session

FREE = {"U": 0, "mu": 0, "sweeps": 1, "chains": 1}


def warnings_of(function):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function()
    return [str(one.message) for one in caught if one.category is UserWarning]


@pytest.mark.parametrize(
    ("shared", "axes"),
    [
        ({"lattice": "honeycomb"}, {"size": [3, 2], "beta": [1, 2]}),
        ({"lattice": "honeycomb", "nx": 2, "ny": 2}, {"size": [2, 3]}),
        ({"nx": 2, "ny": 3}, {"lattice": ["square", "honeycomb", "kagome"]}),
        ({"ny": 3, "boundary_x": "antiperiodic"}, {"nx": [4, 2]}),
    ],
)
def test_a_scan_gives_the_warnings_of_its_points_once(shared, axes):
    expected = set()
    for values in itertools.product(*axes.values()):
        point = dict(zip(axes, values, strict=True))
        point |= dict.fromkeys(("nx", "ny"), point.pop("size")) if "size" in point else {}
        expected.update(warnings_of(lambda point=point: aq.Parameters(**FREE | shared | point)))
    given = warnings_of(lambda: aq.scan(aq.Parameters(**FREE | shared), progress=False, **axes))
    assert expected and sorted(given) == sorted(expected)


def test_a_setting_that_some_points_use_gets_no_warning():
    p = aq.Parameters(**FREE, nx=3, ny=3, u_max=2)
    assert warnings_of(lambda: aq.scan(p, method=["aqmc", "dqmc"], progress=False)) == []


@pytest.mark.parametrize("sizes", [["2", "3"], ["3", "2"]])
@pytest.mark.slow
def test_on_the_command_line(sizes, tmp_path, capsys):
    (tmp_path / "run.toml").write_text('lattice = "honeycomb"\nU = 0\nmu = 0\n')
    assert main(["run", str(tmp_path / "run.toml"), "-o", str(tmp_path / "out.nc"), "--quiet", "--size", *sizes]) == 0
    printed = capsys.readouterr().out
    assert printed.count("Warning: With nx = 2") == printed.count("Warning: With ny = 2") == 1


def test_on_the_page():
    session = Session(aq.Parameters())
    open_link(session, {"view": "compare", "lattice": "honeycomb", "scan": "size", "values": "2 3"})
    lines = Sidebar(session, lambda: None)._remark_lines()
    assert sum("= 2 no bond crosses" in line for line in lines) == 2
