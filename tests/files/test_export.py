"""What `aqmc-dash export` refuses, and what it leaves alone. tests/browser/test_site.py looks at a whole course."""

import os

import pytest
from support import DATA, SMALL
from support.reels import words_in

import aqmc_dash as aq
from aqmc_dash._cli import main
from aqmc_dash._page.state.view_jobs import ImmediateJobs
from aqmc_dash._site import course_site, sections


@pytest.fixture(autouse=True)
def _one_lesson_and_no_gallery(monkeypatch, tmp_path):
    monkeypatch.setattr(course_site, "LESSONS", {"cylinder": course_site.LESSONS["cylinder"]})
    monkeypatch.setattr(course_site, "SHELVES", {})
    monkeypatch.setattr(course_site, "call", ImmediateJobs().submit)
    monkeypatch.chdir(tmp_path)


def contents(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_new_export_replaces_the_whole_course_and_nothing_else(tmp_path, capsys):
    (tmp_path / "exam.pdf").write_text("mine")
    assert main(["export", ".", "--add", str(DATA / "version_1.nc"), "Unpublished."]) == 0
    first = contents(tmp_path)
    assert b"Unpublished." in first["course-files/added.html"]
    assert main(["export", "."]) == 2 and "--overwrite" in capsys.readouterr().err
    assert contents(tmp_path) == first
    assert main(["export", ".", "--overwrite"]) == 0
    assert not [name for name, data in contents(tmp_path).items() if "added" in name or b"Unpublished." in data]
    assert sorted(os.listdir()) == ["course-files", "exam.pdf", "index.html"]
    assert (tmp_path / "exam.pdf").read_text() == "mine"


@pytest.mark.parametrize(("error", "status"), [(KeyboardInterrupt(), 130), (OSError(28, "No space left"), 1)])
def test_an_export_that_is_cut_short_leaves_the_earlier_course(error, status, tmp_path, monkeypatch):
    def fail(name):
        raise error

    assert main(["export", "a/new folder é"]) == 0
    before = contents(tmp_path)
    monkeypatch.setattr(sections, "lesson_exhibit", fail)
    assert main(["export", "a/new folder é", "--overwrite"]) == status
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["home", "--overwrite"], "index.html exists already, and is not part of a course"),
        (["home/index.html"], "is a file"),
        (["home/index.html/course"], "cannot be written"),
        (["course", "--add", "missing.nc", "A sentence."], "missing.nc"),
        (["course", "--add", "home/index.html", "A sentence."], "index.html"),
    ],
)
def test_bad_input_is_refused_with_its_cause_and_writes_nothing(words, cause, tmp_path, capsys):
    (tmp_path / "home").mkdir()
    (tmp_path / "home" / "index.html").write_text("my home page")
    assert main(["export", *words]) == 2
    assert cause in capsys.readouterr().err
    assert contents(tmp_path) == {"home/index.html": b"my home page"} and os.listdir() == ["home"]


def test_a_result_that_has_no_figures_to_show_is_refused(capsys):
    early = aq.start(SMALL.replace(warmup=10**6)).stop()
    for result, cause in ((early, "measured nothing yet"), (early[["sign", "energy"]], "only some")):
        aq.save(result, "run.nc", overwrite=True)
        assert main(["export", "course", "--add", "run.nc", "A sentence."]) == 2
        assert cause in capsys.readouterr().err and not os.path.exists("course")


def test_a_home_page_that_has_replaced_the_first_screen_is_kept(tmp_path):
    assert main(["export", "."]) == 0
    (tmp_path / "index.html").write_text("my home page")
    assert main(["export", ".", "--overwrite"]) == 2
    assert (tmp_path / "index.html").read_text() == "my home page"


def test_a_scan_opens_on_a_quantity_that_it_holds_and_has_the_tabs_that_its_sentence_names():
    p = aq.Parameters(nx=2, ny=1, mu=0, method="dqmc", dynamics=True, warmup=10, sweeps=20)
    scan = aq.scan(p, beta=[1, 2], progress=False)  # too few temperatures for the entropy, and sweeps for a spectrum
    files = sections.result_pages({}, "own.html", scan, "See Spectra.")
    assert sorted(path.name for path in files if path.suffix == ".html") == ["own-spectra.html", "own.html"]
    said = {path.name: words_in(text) for path, text in files.items() if path.suffix == ".js"}
    assert "call this quantity energy" in said["own.0.js"]
    assert said["own-spectra.1.js"].count("There is no spectrum") == 1
