"""Nobody can choose the centre of a flux, and a stored run keeps the one that it had."""

import pickle

import pytest

import aqmc_dash as aq
from aqmc_dash._cli import main
from aqmc_dash._page.state.form import Form
from aqmc_dash._page.state.parsing import parse
from aqmc_dash._page.state.requests import request_behind
from aqmc_dash._parameters import from_values, model_of
from aqmc_dash._studies.axes import parse_axes
from aqmc_dash._studies.running import Simulation
from aqmc_dash._studies.scan import Scan

VALUES = {"nx": 4, "ny": 3, "flux": 1, "mu": 0, "beta": 0.2, "method": "dqmc", "warmup": 2, "sweeps": 4, "chains": 2}
TODAY = aq.Parameters(**VALUES)
ADVICE = r"no parameter 'flux_centre'.*leave it out.*aq\.parameters_of"


def centre_of(result):
    return model_of(aq.parameters_of(result)).geometry.flux.centre


@pytest.fixture(scope="module")
def old():
    return aq.run(from_values(VALUES | {"flux_centre": "halves"}), progress=False)


@pytest.mark.parametrize(
    "give",
    [
        lambda: aq.Parameters(flux=1, flux_centre="halves"),
        lambda: TODAY.replace(flux_centre="plaquette"),
        lambda: setattr(aq.Parameters(), "flux_centre", "halves"),
        lambda: aq.scan(TODAY, flux_centre=["halves"]),
        lambda: aq.scan(TODAY, contender={"old": {"flux_centre": "halves"}}),
        lambda: parse({"flux_centre": "halves"}),
    ],
    ids=["constructor", "replace", "attribute", "axis", "contender", "link"],
)
def test_giving_it_says_what_to_use(give):
    with pytest.raises(aq.ParameterError, match=ADVICE):
        give()


@pytest.mark.parametrize(("line", "flags"), [('flux_centre = "halves"', []), ("", ["--flux-centre", "halves"])])
def test_the_command_says_so_too(line, flags, tmp_path, capsys):
    (tmp_path / "in.toml").write_text(f"flux = 1\n{line}")
    assert main(["run", str(tmp_path / "in.toml"), "-o", str(tmp_path / "out.nc"), *flags]) == 2
    assert "aq.parameters_of" in capsys.readouterr().err


def test_a_stored_run_resumes_and_merges_only_with_its_own_centre(old):
    p = aq.parameters_of(old)
    assert pickle.loads(pickle.dumps(p)) == p != TODAY
    assert centre_of(aq.resume(old, sweeps=6, progress=False)) == "halves"
    assert centre_of(aq.merge([old, aq.run(p.replace(seed=2), progress=False)])) == "halves"
    with pytest.raises(aq.ParameterError, match="halves in one and plaquette in the other"):
        aq.merge([old, aq.run(TODAY.replace(seed=2), progress=False)])


def test_it_resumes_from_its_parameter_file(old, tmp_path, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)  # main would take over this process's Ctrl-C
    monkeypatch.chdir(tmp_path)
    aq.save(old, "out.nc")
    (tmp_path / "in.toml").write_text("\n".join(f"{name} = {value!r}" for name, value in VALUES.items()))
    assert main(["run", "in.toml", "-o", "out.nc", "--resume", "--quiet", "--sweeps", "6"]) == 0
    resumed = aq.load("out.nc")
    assert centre_of(resumed) == "halves" and (resumed.sweeps_done == 6).all()


def test_a_stored_scan_over_the_centres_resumes():
    centres = ["plaquette", "halves"]
    scan = Simulation(Scan(TODAY, parse_axes({"flux_centre": centres})), {}).wait()
    resumed = aq.resume(scan, sweeps=6, progress=False)
    assert [centre_of(resumed.sel(flux_centre=centre)) for centre in centres] == centres


def test_the_page_takes_its_settings_and_gives_a_script_that_runs(old):
    request = request_behind(old)
    form = Form(request.p)
    form.load(form.typed)
    assert form.error is None and form.p == TODAY
    settings = request.snippet().partition("ds = ")[0]
    names = {}
    exec(settings, names)
    assert names["p"] == TODAY and "aq.parameters_of" in settings
