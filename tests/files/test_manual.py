"""The manual's snippets run, its links lead somewhere, and its reference is complete."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT
from support.browser import ONE_WORKER

import aqmc_dash as aq
from aqmc_dash._model.ansatz import ANSATZ_OF
from aqmc_dash._model.cells import LATTICES
from aqmc_dash._model.dynamics import TIME_CORRELATIONS
from aqmc_dash._model.trials import TRIALS
from aqmc_dash._page.tabs import TABS
from aqmc_dash._parameters.coercion import coerce
from aqmc_dash._sums.wick_table import CORRELATIONS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(path):
    return path.read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text_of(page), re.M | re.S)


def run_program(*command):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | ONE_WORKER | {"PATH": path}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr


@pytest.mark.slow
@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.stem)
def test_the_snippets_run(page, tmp_path, monkeypatch, capfd, caplog):
    """The README gets a fresh interpreter, as a new user has. The other pages share this one, and its workers."""
    monkeypatch.chdir(tmp_path)
    for text in blocks(page, "toml"):
        Path(text.split()[1]).write_text(text, encoding="utf-8")
    run_program("bash", "-ec", "\n".join(blocks(page, "bash")))
    program = "\n".join(blocks(page, "python"))
    if page.stem == "README":
        run_program(sys.executable, "-c", program)
    else:
        exec(compile(program, f"<the snippets of {page.name}>", "exec"), {"__name__": "__main__"})
        assert "Traceback" not in capfd.readouterr().err + caplog.text


def test_links_lead_to_files_and_headings():
    for page in PAGES:
        for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if heading:
                assert heading.replace("-", " ") in re.findall(r"^#+ (.*)", text_of(path).lower(), re.M)


def test_the_reference_names_every_parameter_and_public_name():
    named = set(re.findall(r"`(\w+)", text_of(ROOT / "docs" / "reference.md")))
    assert not {*aq.Parameters.param, *aq.__all__} - named - {"name"}


def table_under(page, heading):
    """The rows of the table that has this column, from that column on."""
    for block in text_of(ROOT / "docs" / f"{page}.md").split("\n\n"):
        rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in block.splitlines()]
        if heading in rows[0]:
            return [row[rows[0].index(heading) :] for row in rows[2:]]
    raise LookupError(heading)


@pytest.mark.parametrize(
    ("page", "heading", "table"),
    [
        ("method", "`method`", ANSATZ_OF),
        ("method", "`trial`", TRIALS),
        ("models", "`lattice`", LATTICES),
        ("reference", "Correlation", CORRELATIONS),
        ("dynamics", "Correlation in time", TIME_CORRELATIONS),
        ("tour", "`view`", TABS),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_table_of_the_manual_is_that_of_the_code(page, heading, table):
    assert sorted(name for row in table_under(page, heading) for name in re.findall(r"`(\w+)`", row[0])) == sorted(
        table
    )


def test_the_reference_has_the_defaults_and_the_options_of_the_code():
    for defaults, meaning in table_under("reference", "Default"):
        row = next(line for line in text_of(ROOT / "docs" / "reference.md").splitlines() if f"| {meaning} |" in line)
        names, stated = re.findall(r"`(\w+)`", row.split("|")[1]), defaults.replace("`", "").split(", ")
        for name, text in zip(names, stated * len(names) if len(stated) == 1 else stated, strict=True):
            entry = aq.Parameters.param[name]
            assert all(f"`{option}`" in row for option in getattr(entry, "objects", ()) if option != entry.default)
            if name not in ("chains", "t2"):  # whose defaults are given in words
                assert coerce(entry, text.replace(",", "")) == entry.default, name
