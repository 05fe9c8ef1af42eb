"""`V`, `hund` and `interactions`: every way of giving them, their refusals, and the studies that vary them."""

import csv
import io
import itertools
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import aqmc_dash as aq
from aqmc_dash._cli.commands import main
from aqmc_dash._cli.settings import merged_settings, read_arrays
from aqmc_dash._files.parameter_file import SettingsFile
from aqmc_dash._files.spreadsheet import to_csv
from aqmc_dash._files.summary import to_text
from aqmc_dash._page.state.parsing import parse, typed_form
from aqmc_dash._parameters import model_of, remarks
from aqmc_dash._studies.chern import BerryScan, correlation_scan, flux_axes, flux_scan
from aqmc_dash._studies.contrasts import differences
from aqmc_dash._studies.guesses import distance

COLUMNS = ["a", "b", "dx", "dy", "dz", "V", "J"]
TWO_ORBITALS = [[0, 0, 1, 0, -1], [1, 1, 1, 0, -0.5]]
DIMER = [[0, -1], [-1, 0]]
NEIGHBOUR = [0, 0, 1, 0, 0.5]


def random_rows(rng, axes):
    """Distinct pairs of two orbitals. A whole V could pass for a dz, and the first row has a J that the last lacks."""
    steps = [step for step in itertools.product(range(2), range(-1, 2), range(axes - 1)) if step > (0, 0, 0)]
    pairs = np.array([(0, b, *step) for b in range(2) for step in steps])
    rows = np.column_stack([rng.permutation(pairs)[:4], rng.choice([1, -2, 0.25], 4), rng.choice([0, 0.5], 4)])
    rows[[0, -1], -1] = 0.125, 0
    return rows


def tables_of(frame, rng):
    """As people and their programs save it."""
    shuffled = frame[rng.permutation(frame.columns)]
    with_gaps = frame.replace({"J": {0: np.nan}})
    yield frame.to_csv(index=False, header=False, sep=" ")
    yield with_gaps.to_csv(index=False, header=False, sep=" ")
    yield with_gaps.to_csv(index=False, header=False)
    yield with_gaps.to_csv()
    yield "\ufeffScreened\r\n" + with_gaps[shuffled.columns].to_csv(sep=";", decimal=",", index=False)
    yield "# " + shuffled.rename(columns={"a": "i", "b": "j"}).to_csv(index=False, sep="\t")
    yield shuffled.rename(columns={"a": "orbital 1", "b": "orbital 2", "V": "V (eV)", "J": "J_H"}).to_csv(index=False)
    yield frame.assign(comment=["", "far", "", ""]).to_csv(index=False)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(6))
def test_every_route_gives_the_same_value(seed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(seed)
    axes = 2 + seed % 2
    lattice = {"bonds": TWO_ORBITALS} | ({"nz": 3} if axes == 3 else {})
    full = random_rows(rng, axes)
    frame = pd.DataFrame(full, columns=COLUMNS).astype(dict.fromkeys(COLUMNS[:5], int))
    frame = frame if axes == 3 else frame.drop(columns="dz")
    ragged = [row if row[-1] else row[:-1] for row in frame.to_numpy().tolist()]
    typed = "; ".join(" ".join(map(str, row)) for row in ragged)
    np.save("pairs.npy", frame.to_numpy())
    p = aq.Parameters(**lattice, interactions=full)
    np.testing.assert_array_equal(p.interactions, full)

    for value in frame, frame[frame.columns[::-1]], frame.replace({"J": {0: np.nan}}), ragged, typed, Path("pairs.npy"):
        assert aq.Parameters(**lattice, interactions=value) == p
    for text in tables_of(frame, rng):
        Path("pairs.csv").write_text(text, encoding="utf-8")
        assert aq.Parameters(**lattice, interactions=Path("pairs.csv")) == p, text

    Path("project").mkdir()
    frame.to_csv("project/beside.csv")
    for line, flags in (
        (ragged, {}),
        ("beside.csv", {}),
        ('"none"', {"interactions": typed.split()}),
        (NEIGHBOUR, {"interactions": ["pairs.csv"]}),
    ):
        Path("project/in.toml").write_text(f"interactions = {line}")
        settings = lattice | merged_settings(SettingsFile("project/in.toml"), flags)
        read_arrays(settings)
        assert aq.Parameters(**settings) == p

    assigned = aq.Parameters(**lattice)
    assigned.interactions = ragged
    assert assigned == p == parse(typed_form(p))[0] == pickle.loads(pickle.dumps(p))
    np.testing.assert_array_equal(p.replace(nz=4).interactions, full)


def test_the_lattice_decides_what_six_columns_mean_but_only_once():
    row = [0, 0, 1, 0, 1, 0.5]
    flat, solid = aq.Parameters(interactions=row), aq.Parameters(lattice="cubic", interactions=row)
    assert flat.interactions.tolist() == [[0, 0, 1, 0, 0, 1, 0.5]]
    assert solid.interactions.tolist() == [[0, 0, 1, 0, 1, 0.5, 0]]
    assert not remarks(flat) and "(a, b, dx, dy, dz, V)" in remarks(solid.replace(U=3))[0]
    np.testing.assert_array_equal(flat.replace(lattice="cubic").interactions, flat.interactions)
    with pytest.raises(aq.ParameterError, match="no third axis"):
        solid.replace(lattice="square")


def test_a_hopping_matrix_takes_pairs_of_sites(tmp_path):
    (tmp_path / "sites.txt").write_text("J j i V\n0.25 1 0 2")
    for value in [0, 1, 2, 0.25], [0, 1, 0, 0, 2, 0.25], tmp_path / "sites.txt":
        for positions in None, [[0, 0, 0], [0, 0, 1]]:
            p = aq.Parameters(hopping=DIMER, positions=positions, interactions=value)
            assert p.interactions.tolist() == [[0, 1, 0, 0, 0, 2, 0.25]]


@pytest.mark.filterwarnings("ignore:.*(is ignored|sites lose neighbours)")
@pytest.mark.parametrize("seed", range(4))
def test_rows_are_refused_or_give_the_sum_over_all_cells(seed):
    rng = np.random.default_rng(seed)
    for _ in range(40):
        shape = rng.integers(1, 5, 2)
        boundaries = rng.choice(["periodic", "open", "wrapped"], 2)
        wraps = (boundaries == "wrapped") | ((boundaries == "periodic") & (shape > 2))
        rows = np.column_stack([rng.integers(0, 2, (2, 2)), rng.integers(-2, 3, (2, 2)), rng.choice([-1, 1], 2)])
        expected = np.zeros((2, 2 * shape.prod(), 2 * shape.prod()))
        for (matrix, (a, b, *step, v)), cell in itertools.product(zip(expected, rows, strict=True), np.ndindex(*shape)):
            turns, reached = np.divmod(np.add(cell, step), shape)
            if (wraps | (turns == 0)).all():
                first, second = (2 * np.ravel_multi_index(one, shape) for one in (cell, reached))
                matrix[first + a, second + b] += v
        a, b, *step, _ = rows[0]
        is_twice = rows[1, :4].tolist() in ([a, b, *step], [b, a, *np.negative(step)])
        values = dict(zip(["nx", "ny", "boundary_x", "boundary_y"], [*shape, *boundaries], strict=True))
        values |= {"bonds": TWO_ORBITALS, "U": rng.choice([0, 4]), "interactions": rows}
        if is_twice or not expected.any(axis=(1, 2)).all() or np.einsum("rii->ri", expected).any():
            with pytest.raises(aq.ParameterError, match=r"Row \d of interactions"):
                aq.Parameters(**values)
            continue
        model = model_of(aq.Parameters(**values))
        pairs = model.lattice.coupled
        np.testing.assert_allclose(model.u * pairs.matrix(pairs.v, model.sites).toarray(), sum(expected + expected.mT))


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"interactions": [NEIGHBOUR, [0, 1, 1, 0, 1]]}, "Row 1 .* only orbital 0"),
        ({"lattice": "honeycomb", "interactions": [1, 2, 0, 0, 1]}, "subtract 1"),
        ({"hopping": DIMER, "interactions": [0, 2, 1]}, "sites are numbered from 0 to 1"),
        ({"hopping": DIMER, "interactions": [0, 1, 1, 0, 1]}, "no cells"),
        ({"interactions": [0, 0, 0, 0, 1]}, "as U, with u_scale"),
        ({"ny": 2, "interactions": [0, 0, 0, 2, 1]}, "dy = 2, and ny = 2 is too short"),
        ({"interactions": [0, 0, 4, 0, 1]}, "onto its own site"),
        ({"interactions": [NEIGHBOUR, [0, 0, -1, 0, 1]]}, "Row 1 .* row 0 has it in the other direction"),
        ({"V": 1, "interactions": NEIGHBOUR}, "V already joins"),
        ({"bonds": TWO_ORBITALS, "hund": 0, "interactions": [1, 0, 0, 0, 1]}, "hund already joins"),
        ({"interactions": [0, 0, 0.5, 0, 1]}, "whole numbers"),
        ({"lattice": "cubic", "interactions": [*NEIGHBOUR, 0.1]}, "has a third axis"),
        ({"lattice": "cubic", "interactions": [NEIGHBOUR, [0, 0, 0, 1, 1, 1]]}, "could lack dz or J"),
        ({"interactions": [NEIGHBOUR, [0, 0, 0, 1]]}, "Only J may be left out"),
        ({"interactions": [0, 1, 0.5]}, r"Give rows \(a, b, dx, dy, V, J\)"),
        ({"interactions": [0, 0, 1, 0, 1j]}, "complex"),
        ({"interactions": [0, 0, 1, 0, 1, 101]}, "larger in size than 100"),
        ({"interactions": [0, 0, 1e300, 0, 1]}, "reaches further"),
        ({"bonds": TWO_ORBITALS, "V": 1}, "rows of interactions"),
        ({"hopping": DIMER, "V": 1}, "rows of interactions"),
        ({"ny": 1, "boundary_y": "wrapped", "V": 1}, "each site to itself"),
        ({"hund": 0}, "only one"),
        ({"hopping": DIMER, "hund": 1}, "same positions"),
        ({"bonds": [[0, 2047, 0, 0, -1]], "nx": 1, "ny": 1, "hund": 1}, "2,096,128 pairs"),
        ({"interactions": np.tile(NEIGHBOUR, (20_000, 1))}, "limit of 16,384"),
    ],
)
def test_a_refusal_names_its_cause(values, words):
    with pytest.raises(aq.ParameterError, match=words):
        aq.Parameters(**values)


def test_the_limit_counts_the_pairs_of_the_whole_lattice():
    p = aq.Parameters(nx=2048, ny=1, V=1, interactions=[[0, 0, dx, 0, 0.1] for dx in range(2, 9)])
    with pytest.raises(aq.ParameterError, match=r"interactions and V, 18,432 pairs"):
        p.replace(interactions=[*p.interactions, [0, 0, 9, 0, 0, 0.1, 0]])


def test_the_command_names_the_lines_of_a_pair_that_comes_twice(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("v.txt").write_text("# a b dx dy V J\n0 0 1 1 0.5\n\n0 0 -1 -1 0.5\n")
    Path("in.toml").write_text("U = 2")
    assert main(["run", "in.toml", "-o", "out.nc", "--V", "-1", "--hund", "none", "--interactions", "v.txt"]) == 2
    error = capsys.readouterr().err
    assert "line 2 of v.txt" in error and "line 4 of v.txt" in error


@pytest.mark.parametrize("u", [0, 4])
def test_couplings_that_cancel_leave_the_hubbard_model(u):
    p = aq.Parameters(nx=4, ny=1, U=u, mu=0.3, beta=1, method="dqmc")
    cancelled = p.replace(V=0.3, interactions=[[0, 0, 3, 0, -0.1], [0, 0, 5, 0, -0.2], [0, 0, 2, 0, 0]])
    assert not model_of(cancelled).has_pairs and "add up" in remarks(cancelled)[0]
    assert aq.exact(cancelled).energy == aq.exact(p).energy


def test_a_hund_of_zero_is_not_a_blank_one():
    p = aq.Parameters(bonds=TWO_ORBITALS, hund=1)
    for given, joined in (0, True), ("0", True), (None, False), ("", False), ("none", False):
        changed = p.replace(hund=given)
        assert model_of(changed).has_pairs == model_of(parse(typed_form(changed))[0]).has_pairs == joined
    assert distance(p.replace(hund=0), p.replace(hund=None)) == np.inf > distance(p, p.replace(hund=1.1)) > 0


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"bonds": TWO_ORBITALS, "hund": 2.5}, "U - 2 J = -1"),
        ({"lattice": "bilayer", "hund": 1, "V": 1}, "V and hund both"),
        ({"ny": 2, "t_y": 0, "V": 1}, "no interacting pair crosses the y boundary"),
        ({"interactions": [0, 0, 2, 0, 1]}, "another way round"),
        ({"U": 0, "V": -2}, "strongest V or J, which is -2"),
        ({"U": -4, "channel": "mixed"}, "couples to the charge"),
    ],
)
def test_a_surprise_gets_a_remark(values, words):
    assert words in " ".join(remarks(aq.Parameters(**values)))


def test_without_u_the_usual_height_of_the_ramp_is_that_of_v():
    p = aq.Parameters(U=0, V=2, ramp="linear")
    assert not list(differences(p, p.replace(u_max=2), ())) and list(differences(p, p.replace(u_max=0), ()))


@pytest.mark.parametrize("between", [{"V": 1}, {"hund": 0.5}, {"interactions": [0, 0, 1, 0, 1]}], ids=str)
def test_the_control_of_the_chern_diagnostics_is_free(between):
    p = aq.Parameters(lattice="pi_flux", nx=4, ny=3, density=1, beta_trial="inf", trial="mean_field", **between)
    for scan in correlation_scan(p.replace(boundary_y="open")), flux_scan(p), BerryScan(p, 2):
        assert {(one.U, model_of(one).free) for one in scan.settings} == {(4, False), (0, True)}
    for refused in lambda: flux_scan(p.replace(U=0)), lambda: flux_axes(p):
        with pytest.raises(aq.ParameterError, match="free control"):
            refused()


def test_a_scan_through_no_pairs_is_stored_resumed_and_merged(tmp_path):
    p = aq.Parameters(bonds=TWO_ORBITALS, nx=2, ny=1, boundary_x="open", U=-2, mu=0.2, beta=0.5, method="dqmc")
    p = p.replace(warmup=10, sweeps=40, chains=1)
    cases = {"plain": {"hund": None}, "hund": {"hund": 0}, "rows": {"interactions": "0 1 1 0 -0.5"}}
    first, second = (aq.scan(p.replace(seed=seed), contender=cases, progress=False) for seed in (1, 2))
    aq.save(first, tmp_path / "scan.nc")
    merged = aq.merge([aq.resume(tmp_path / "scan.nc", sweeps=60, progress=False), second])
    assert (merged.sweeps_done.sum("chain") == 100).all()
    for label, changes in cases.items():
        assert aq.parameters_of(merged.sel(contender=label)) == p.replace(chains=2, sweeps=60, **changes)
    rows = list(csv.DictReader(io.StringIO(to_csv(merged, "scan"))))
    assert [row["hund"] for row in rows] == ["", "0.0", ""] and "-0.5" in rows[2]["interactions"]
    assert all(label in to_text(merged) for label in cases)
    with pytest.raises(aq.ParameterError, match="contender="):
        aq.scan(p, hund=[None, 0])
