"""The command line, and files as people save them."""

import errno
import io
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import DATA, ROOT, SMALL, assert_same_numbers, wait_for
from support.checkpoints import sweeps_in

import aqmc_dash as aq
from aqmc_dash._cli import main
from aqmc_dash._cli.settings import merged_settings, study_for
from aqmc_dash._files.parameter_file import SettingsFile

SETTINGS = "nx = 4\nny = 1\ndensity = 0.8\nbeta = 2\nwarmup = 20\nsweeps = 201\nchains = 2\n"
# Tuning the density would take most of the time.
BRIEF = "nx = 4\nny = 1\nmu = -1\nbeta = 2\nwarmup = 20\nsweeps = 21\nchains = 2\ncheck_convergence = false\n"
COMMAND = [sys.executable, "-c", "import sys; from aqmc_dash._cli import main; sys.exit(main())"]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *_: None)  # main would take over this process's Ctrl-C


def run_file(tmp_path, text, *flags, encoding="utf-8"):
    (tmp_path / "in.toml").write_bytes(text.encode(encoding))
    return main(["run", "in.toml", "-o", "out.nc", "--quiet", *flags])


@pytest.mark.slow
def test_a_file_gives_the_numbers_of_the_api(tmp_path, capsys):
    assert run_file(tmp_path, SETTINGS, "--U", "3", "--check-convergence", "no") == 0
    assert_same_numbers(aq.load("out.nc"), aq.run(SMALL.replace(U=3, check_convergence=False), progress=False))
    assert "double_occupancy" in capsys.readouterr().out
    assert run_file(tmp_path, SETTINGS) == 2 and "exists already" in capsys.readouterr().err
    assert run_file(tmp_path, SETTINGS, "--resume") == 2 and "U is 3.0" in capsys.readouterr().err
    assert main(["show", "out.nc"]) == 0 and "U=3.0" in capsys.readouterr().out


TYPED = "# µ – tuned\r\nU = 0;\r\nboundary_x = Periodic\r\ndensity = 5/8\r\nbeta_trial = inf\r\nbeta = [1; 2]\r\n"


@pytest.mark.slow
def test_a_file_is_read_as_people_type_it(tmp_path):
    assert run_file(tmp_path, TYPED, encoding="utf-16") == 0
    result = aq.load("out.nc")
    assert result.beta.values.tolist() == [1, 2] and result.energy.values == pytest.approx(-1.5)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_is_read_as_people_save_it(tmp_path, encoding):
    (tmp_path / "in.toml").write_bytes(TYPED.encode(encoding))
    values = {"U": "0", "boundary_x": "Periodic", "density": "5/8", "beta_trial": np.inf, "beta": ["1", "2"]}
    assert SettingsFile("in.toml").values == values


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("U = 4\nbetta = 2", "line 2: There is no parameter 'betta'. Did you mean 'beta'?"),
        ("nx = 4\nU = 4,5", "line 2: U must be a number"),
        ("U = 4\nU = 5", "line 2: This key is given twice"),
        ("beta = nan", "line 1: beta must be a number"),
        ("", "holds no settings"),
    ],
)
def test_a_bad_file_gets_its_line_and_cause(tmp_path, capsys, text, words):
    assert run_file(tmp_path, text) == 2 and words in capsys.readouterr().err
    assert not (tmp_path / "out.nc").exists()


@pytest.mark.parametrize(
    "table", ["0,-1.5\n-1.5,0\n", "\ufeffa;b\r\n0;-1,5\r\n-1,5;0\r\n\r\n", "# K\n0 -3/2\n-1.5+0i 0", "0\t−1.5\n−1.5\t0"]
)
def test_a_hopping_table_is_read_as_people_save_it(tmp_path, table):
    (tmp_path / "k.csv").write_bytes(table.encode())
    np.testing.assert_array_equal(aq.Parameters(hopping=tmp_path / "k.csv").hopping, [[0, -1.5], [-1.5, 0]])


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="on Windows, a process cannot catch SIGTERM")
def test_a_scan_has_one_writer_and_survives_sigterm_and_kill(tmp_path, capsys):
    (tmp_path / "in.toml").write_text(BRIEF + "U = [2, 4]\n")
    flags = ["run", "in.toml", "-o", "out.nc", "--resume", "--quiet"]
    endless = ["--sweeps", "1e9", "--checkpoint-seconds", ".05", "--workers", "1"]
    for number, status in ((signal.SIGTERM, 143), (signal.SIGKILL, -signal.SIGKILL)):
        before = sweeps_in("out.nc").sum()
        with subprocess.Popen([*COMMAND, *flags, *endless]) as process:
            try:
                wait_for(lambda before=before: sweeps_in("out.nc").sum() > before, pause=0.1)
                assert main(flags) == 2 and "being written by another run" in capsys.readouterr().err
            finally:
                process.send_signal(number)
        assert process.returncode == status
    sweeps = sweeps_in("out.nc").max().item() + 1
    assert main([*flags, "--sweeps", str(sweeps)]) == 0
    assert sorted(os.listdir()) == ["in.toml", "out.nc"]
    unbroken = aq.scan(SMALL.replace(mu=-1, sweeps=sweeps, check_convergence=False), U=[2, 4], progress=False)
    assert_same_numbers(aq.load("out.nc"), unbroken)


@pytest.mark.slow
@pytest.mark.filterwarnings("error:.*is ignored")
@pytest.mark.parametrize("path", sorted((ROOT / "paper").glob("*.toml")), ids=lambda path: path.stem)
def test_the_papers_files_are_valid(path):
    assert study_for(merged_settings(SettingsFile(path), {}), None).points


def test_flags_win_over_the_contenders_of_a_file(tmp_path):
    text = "U = 0\nmu = 0\n[contender]\nhot = {beta = 1, mu = -1}\ncold = {beta = 2, method = 'dqmc'}\n"
    assert run_file(tmp_path, text, "--beta", "3", "--density", "0.5") == 0
    result = aq.load("out.nc")
    points = [aq.parameters_of(result.sel(contender=label)) for label in ("hot", "cold")]
    assert [(p.beta, p.mu, p.method) for p in points] == [(3, None, "aqmc"), (3, None, "dqmc")]


def test_the_command_says_what_it_read_and_what_it_ignores(tmp_path, capsys):
    assert run_file(tmp_path, "U = 0\nmu = 0\nnx = 6\n", "--hopping", str(DATA / "inputs" / "ring_edges.txt")) == 0
    printed = capsys.readouterr().out
    assert all(words in printed for words in ("edge list", "4 sites", "4 bonds", "Warning: nx is ignored"))


@pytest.mark.slow
@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("HDF5 failed"), PermissionError(13, "In use")])
def test_a_failed_save_is_never_called_saved(tmp_path, capsys, monkeypatch, error):
    replace, calls = Path.replace, []

    def replace_once(source, target):
        calls.append(target)
        if len(calls) > 1 and target.name == "out.nc":
            raise error
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", replace_once)
    with pytest.warns(RuntimeWarning):
        assert run_file(tmp_path, BRIEF) == 1
    printed = capsys.readouterr()
    assert "Saved" not in printed.out and "saved as" in printed.err and "out-1.nc" in printed.err
    assert aq.load("out-1.nc").sweeps_done.values.tolist() == [21, 21]


def test_a_full_disk_is_a_failure_and_a_bad_path_is_bad_input(tmp_path, capsys, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    assert run_file(tmp_path, BRIEF, "-o", "missing/out.nc") == 2
    monkeypatch.setattr(os, "fsync", full)
    assert run_file(tmp_path, BRIEF) == 1 and "No space left" in capsys.readouterr().err
    assert os.listdir(tmp_path) == ["in.toml"]


def test_a_run_that_measured_nothing_has_failed(tmp_path, capsys):
    assert run_file(tmp_path, "nx = 6\nny = 6\nmu = 0\nbeta = 20\ntime_limit = 0.001\n") == 1
    printed = capsys.readouterr()
    assert "Nothing was measured" in printed.err and "Saved" not in printed.out
    assert not aq.load("out.nc").sweeps_done.any()


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_all_output_survives_a_narrow_code_page(tmp_path, monkeypatch, encoding):
    (tmp_path / "β.toml").write_text("U = 0\ndensity = 0.3\nbeta = [1, 2]\n", encoding="utf-8")

    def printed_by(*words):
        for name in ("stderr", "stdout"):
            monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), encoding, write_through=True))
        with pytest.raises(SystemExit) as end:
            sys.exit(main(words))
        assert end.value.code == 0
        return sys.stdout.buffer.getvalue()

    assert b"1/sqrt 2" in printed_by("run", "--help")
    assert b"Saved beta.nc" in printed_by("run", "β.toml", "-o", "β.nc")
    assert b"energy" in printed_by("show", "β.nc")
