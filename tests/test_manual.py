"""The manual's snippets run, its links lead somewhere, and its reference is complete."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

import aqmc_dash as aq

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.stem)
def test_the_snippets_run(page, tmp_path):
    for text in blocks(page, "toml"):
        (tmp_path / text.split()[1]).write_text(text)
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for program, language in ((["bash", "-ec"], "bash"), ([sys.executable, "-c"], "python")):
        command = [*program, "\n".join(blocks(page, language))]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=300)
        assert done.returncode == 0 and "Traceback" not in done.stderr, done.stderr


def test_links_lead_to_files_and_headings():
    for page in PAGES:
        for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if heading:
                assert heading.replace("-", " ") in re.findall(r"^#+ (.*)", path.read_text().lower(), re.M)


def test_the_reference_names_every_parameter_and_public_name():
    named = set(re.findall(r"`(\w+)", (ROOT / "docs" / "reference.md").read_text()))
    assert not {*aq.Parameters.param, *aq.__all__} - named - {"name"}
