"""What a server keeps for its visitors. A new `Visitors` on the same folder stands for a restarted server."""

import dataclasses
import io
import os
import time
from urllib.parse import parse_qsl

import numpy as np
import pytest
from support import DATA, assert_same_numbers, wait_for
from support.visits import (
    ANNA,
    BEN,
    ENDLESS,
    QUICK,
    few_variables,
    finish,
    keep,
    labels,
    started,
    terms_in,
    upload,
    visit,
)

import aqmc_dash as aq
from aqmc_dash._files.stored_runs import catalogue
from aqmc_dash._page.course.catalogue import open_named
from aqmc_dash._page.host.address import open_link, query_of
from aqmc_dash._page.state.entries import Entry
from aqmc_dash._page.state.limits import DAY, StorageTerms
from aqmc_dash._page.state.requests import Request
from aqmc_dash._page.state.session import Session
from aqmc_dash._page.state.store import Store
from aqmc_dash._page.state.visitors import Visitors, token_or_new
from aqmc_dash._page.views.downloads import contents, file_name, file_stem
from aqmc_dash._work.scheduler import EXITING


@pytest.fixture(scope="module")
def result():
    return aq.run(QUICK, progress=False)


@pytest.fixture(scope="module")
def slim(result):
    return few_variables(result)


@pytest.fixture
def terms(tmp_path):
    return terms_in(tmp_path)


def ring(sites):
    text = io.BytesIO()
    np.savetxt(text, -np.roll(np.eye(sites), 1, axis=0) - np.roll(np.eye(sites), -1, axis=0))
    return text.getvalue()


@pytest.mark.parametrize(
    "given", [None, "", "a" * 63, "a" * 65, ANNA + "\n", ANNA.upper(), "../" + ANNA[3:], "٣" * 64, 7]
)
def test_a_malformed_token_makes_a_new_visitor(given):
    token = token_or_new(given)
    assert token not in (given, ANNA, token_or_new(given)) and len(token) == 64
    assert token_or_new(token) == token


def test_the_folder_is_listed_no_more_often_for_many_results_than_for_one(terms, slim, monkeypatch):
    def listings(token, results):
        listed = []
        folder = Store(terms).folder_of(token).path
        monkeypatch.setattr(os, "listdir", lambda path: listed.append(path) or listdir(path))
        server = Visitors(terms)
        session = visit(server, token)
        for number in range(results):
            keep(session, slim, str(number))
        server.save_all()
        restarted = Visitors(terms)
        workspace = visit(restarted, token).workspace
        assert len(workspace.entries) == results
        workspace.remove(workspace.entries)
        restarted.save_all()
        assert not list(folder.glob("*.nc"))
        return listed.count(folder)

    listdir = os.listdir
    assert 0 < listings(ANNA, 1) == listings(BEN, 8)


def test_one_visitor_cannot_see_stop_or_overwrite_the_work_of_another(terms, slim):
    server = Visitors(terms)
    anna, ben = visit(server, ANNA, ENDLESS), visit(server, BEN)
    upload(anna, "hopping", ring(40))
    secret = started(anna)
    anna.navigator.show(secret)

    open_link(ben, dict(parse_qsl(query_of(anna), keep_blank_values=True)))
    assert ben.workspace.entries == [] and "Upload that file" in str(ben.planner.problem) and ben.runner.start() is None
    ben.runner.stop()
    forged = Entry.of(slim)
    forged.key = secret.key
    ben.workspace.add(forged)
    server.save_all()
    ben.workspace.remove([forged])
    server.save_all()
    assert secret.live
    anna.runner.stop()

    restarted = Visitors(terms)
    assert labels(visit(restarted, ANNA)) == [secret.label] and labels(visit(restarted, BEN)) == []
    assert not any(ANNA in str(path) or ANNA.encode() in path.read_bytes() for path in terms.folder.glob("*/*"))


def test_an_interrupted_run_continues_to_the_numbers_of_an_unbroken_one(terms):
    p = QUICK.replace(sweeps=30_000)
    server = Visitors(terms)
    session = visit(server, p=p)
    entry = started(session)
    wait_for(lambda: entry.simulation.snapshot().sweeps_done.any())
    session.workspace.pause_or_resume()
    server.look_after()
    session.runner.stop()

    session = visit(Visitors(terms))
    (entry,) = session.workspace.entries
    assert entry.interrupted and entry.can_continue and 0 < entry.result.sweeps_done.sum() < 2 * p.sweeps
    session.runner.carry_on(entry)
    assert_same_numbers(finish(entry).result, aq.run(p, progress=False))
    assert session.workspace.entries == [entry] and not entry.interrupted


def test_a_run_whose_pool_ended_with_the_server_is_interrupted_and_has_not_failed(terms):
    server = Visitors(terms)
    session = visit(server, p=ENDLESS)
    entry = started(session)
    wait_for(lambda: entry.simulation.snapshot().sweeps_done.any())
    entry.simulation._run.halt("failed", RuntimeError(EXITING))
    server.save_all()

    (entry,) = visit(Visitors(terms)).workspace.entries
    assert entry.interrupted and entry.can_continue and not entry.failure
    assert "exiting" not in entry.result.attrs["warnings"] + entry.result["warnings"].item()


def test_a_finished_run_continues_to_twice_its_length(result):
    session = Session(QUICK)
    entry = keep(session, result, "short")
    session.runner.carry_on(entry)
    assert finish(entry).result.sweeps_done.values.tolist() == [402, 402]


def test_names_ticks_requests_uploads_and_removals_survive_a_restart(terms, result):
    server = Visitors(terms)
    session = visit(server)
    upload(session, "hopping", ring(40))
    upload(session, "bonds", (DATA / "inputs" / "square_hr.dat").read_bytes())
    addresses = {"bonds": query_of(session)}
    session.editor.use_upload(session.workspace.uploads[0])
    addresses["hopping"] = query_of(session)
    removed, kept = keep(session, result, "removed"), keep(session, result, "first name")
    kept.request = Request("optimise", QUICK.replace(beta_trial=np.inf, density=0.5), {"u_max": [4, 8]})
    session.navigator.show_stored("ring_ground")
    server.save_all()
    kept.label, kept.overlaid = "Ünï 名", True
    session.workspace.remove([removed])
    server.save_all()

    again = visit(Visitors(terms))
    assert labels(again) == ["Ünï 名", catalogue()["ring_ground"]["label"]]
    assert again.workspace.entries[0].overlaid and again.workspace.entries[0].request == kept.request
    assert again.workspace.entries[0].result.equals(result) and len(list(terms.folder.glob("*/*.nc"))) == 1
    for name, address in addresses.items():
        open_link(again, dict(parse_qsl(address)))
        assert again.planner.problem is None and query_of(again) == address
        assert again.form.readings[name].summary == session.form.readings[name].summary


def test_a_full_quota_refuses_and_never_evicts(terms, slim):
    size = len(contents(Entry.of(slim), slim, ".nc"))
    server = Visitors(dataclasses.replace(terms, quota=1.5 * size))
    session = visit(server)
    first, second = keep(session, slim, "first"), keep(session, slim, "second")
    server.save_all()
    archive = session.workspace.archive
    assert "not saved" in archive.trouble_with(second) and not archive.trouble_with(first)
    assert session.runner.start() is None and "quota" in str(session.planner.problem)
    upload(session, "hopping", ring(4))
    assert "quota" in str(session.planner.problem) and not session.workspace.uploads
    assert labels(session) == ["first", "second"] and labels(visit(Visitors(terms))) == ["first"]
    assert started(visit(server, BEN))

    session.workspace.remove([first])
    server.look_after()
    assert not archive.trouble and labels(visit(Visitors(terms))) == ["second"]


def test_new_visitors_cannot_fill_more_than_the_store(terms, slim):
    server = Visitors(dataclasses.replace(terms, capacity=1000))
    keep(visit(server, ANNA), slim, "first")
    server.save_all()
    ben = visit(server, BEN)
    assert ben.runner.start() is None and "for all visitors is full" in str(ben.planner.problem)


@pytest.mark.parametrize(
    ("pattern", "damage", "opens"),
    [("*.nc", b"", False), ("*.nc", None, False), (".json", b"{", True), (".json", b'{"label": 7}', True)],
)
def test_a_damaged_file_loses_nothing_else(terms, slim, pattern, damage, opens):
    server = Visitors(terms)
    session = visit(server)
    victim = keep(session, slim, "victim")
    keep(session, slim, "sound")
    server.save_all()
    (file,) = terms.folder.glob(f"*/{victim.key}{pattern}")
    file.unlink() if damage is None else file.write_bytes(damage)

    server = Visitors(terms)
    session = visit(server)
    archive = session.workspace.archive
    server.save_all()
    assert "sound" in labels(session) and len(session.workspace.entries) == (2 if opens else 1)
    assert list(archive.damaged.values()) == ([] if opens else ["victim"])
    assert list(terms.folder.glob(f"*/{victim.key}*"))  # only its owner removes it
    archive.damaged = {}
    server.save_all()
    assert bool(list(terms.folder.glob(f"*/{victim.key}*"))) == opens


def test_an_unwritable_store_is_reported_and_used_once_it_is_mended(terms):
    terms.folder.touch()  # a file in the way stops root too
    server = Visitors(terms)
    session = visit(server)
    entry = finish(started(session))
    server.look_after()
    assert "cannot write" in session.workspace.archive.trouble and entry.state == "finished"
    terms.folder.unlink()
    server.save_all()
    assert not session.workspace.archive.trouble and labels(visit(Visitors(terms))) == [entry.label]


def test_only_the_work_of_visitors_who_stayed_away_expires(terms, slim):
    server = Visitors(terms)
    folders = {}
    for token in (ANNA, BEN):
        session = visit(server, token)
        keep(session, slim, "kept")
        folders[token] = session.workspace.archive.folder.path
    server.save_all()
    (terms.folder / "thesis").mkdir()
    for folder, days in ((folders[ANNA], 31), (folders[BEN], 29), (terms.folder / "thesis", 99)):
        os.utime(folder, (time.time() - days * DAY,) * 2)
    Visitors(terms).look_after()
    assert set(terms.folder.iterdir()) == {folders[BEN], terms.folder / "thesis"}
    visit(Visitors(terms), BEN)
    assert folders[BEN].stat().st_mtime > time.time() - DAY


@pytest.mark.parametrize(("limit", "state"), [(np.inf, "running"), (7200, "running"), (60, "paused")])
def test_a_run_goes_on_without_its_page_for_as_long_as_the_host_allows(terms, limit, state):
    server = Visitors(dataclasses.replace(terms, away_seconds=limit))
    visitor = server.enter(ANNA)
    session = Session(ENDLESS, visitor.workspace)
    entry = started(session)
    session.close()
    server.leave(visitor)
    visitor.seen_at -= 3600
    server.look_after()
    assert entry.state == state
    assert server.enter(ANNA) is visitor
    server.look_after()
    assert entry.state == "running"
    session.runner.stop()


@pytest.mark.parametrize("variable", ["AQMC_QUOTA_MB", "AQMC_STORE_MB", "AQMC_KEEP_DAYS", "AQMC_AWAY_MINUTES"])
@pytest.mark.parametrize("text", ["1 GB", "-1", "nan"])
def test_a_malformed_term_is_an_error(variable, text, monkeypatch):
    monkeypatch.setenv(variable, text)
    with pytest.raises(aq.ParameterError, match=f"{variable} must be a number"):
        StorageTerms.from_environment()


def test_the_page_states_the_terms_that_were_set(tmp_path, monkeypatch):
    for variable, text in (("STORE", tmp_path), ("QUOTA_MB", 50), ("KEEP_DAYS", 2), ("AWAY_MINUTES", 5)):
        monkeypatch.setenv(f"AQMC_{variable}", str(text))
    stated = visit(Visitors(StorageTerms.from_environment())).workspace.archive.describe()
    assert all(words in stated for words in (str(tmp_path), "quota of 50 MB", "2 days", "5 min"))


def test_follow_and_the_gallery_remove_no_result():
    session = Session(QUICK)
    session.editor.edit({"follow": "yes"})
    runs = []
    for u in "123":
        runs.append(finish(session.workspace.current))
        session.editor.edit({"U": u})
        wait_for(lambda: session.attend() or session.workspace.current is not runs[-1])
    assert session.showing.ghosts(session.workspace.current) == runs
    for name in ("ring_ground", "8x4_cylinder", "ring_ground"):
        session.navigator.show_stored(name)
    assert session.workspace.entries[:3] == runs and len(session.workspace.entries) == 6


def test_a_run_that_follow_cut_short_is_saved_in_its_turn(terms, slim):
    server = Visitors(terms)
    session = visit(server)
    entry = keep(session, slim.assign_attrs(state="stopped"), "cut short")
    entry.followed = True
    session.workspace.archive.save([entry], "", checkpoints=False)
    assert not list(terms.folder.glob("*/*.nc"))
    server.save_all()
    assert labels(visit(Visitors(terms))) == ["cut short"]


def test_a_refused_run_leaves_the_one_in_hand_going(monkeypatch):
    session = Session(ENDLESS)
    running = started(session)
    session.editor.edit({"U": "5"})
    monkeypatch.setenv("MEM_LIMIT", "1000")  # found only when the run is set up
    started(session)
    assert "memory" in str(session.planner.problem)
    monkeypatch.delenv("MEM_LIMIT")
    session.editor.edit({"beta": "soon"})
    assert session.runner.start() is None
    assert (
        session.workspace.entries == [running] and session.workspace.current is running and running.state == "running"
    )
    session.editor.edit({"beta": "1"})
    successor = started(session)
    assert session.workspace.entries == [running, successor] and running.state == "stopped"
    session.runner.stop()


def test_an_example_discards_no_upload():
    session = Session(aq.Parameters())
    upload(session, "hopping", ring(40))
    for example in ("anderson", "doping"):
        open_named(session, example, None, None)
    session.navigator.load({}, "live")
    session.editor.edit({"lattice": "custom"})
    assert session.form.p.hopping.shape == (40, 40)


@pytest.mark.parametrize(
    ("label", "stem"),
    [
        ("AQMC: 4×4, β = 2.5", "aqmc_4x4_β_2.5"),
        ("हिन्दी e\u0301", "हिन्दी_é"),
        ('../<a href="x">\u202e', "a_href_x"),
        ("?", "result"),
    ],
)
def test_a_file_is_named_after_its_result(label, stem):
    assert file_stem(label) == stem and len(file_stem(label * 200).encode()) < 200


@pytest.mark.parametrize("state", ["finished", "running", "stopped"])
def test_only_an_unfinished_file_says_so(result, state):
    result = result.assign_attrs(state=state)
    entry = Entry.of(result)
    for suffix in (".nc", ".csv"):
        says = "unfinished" in file_name(entry, result, suffix), b"unfinished" in contents(entry, result, suffix)
        assert says == (state != "finished",) * 2
