"""The model files of Wannier90 and its relatives. The tests write them, in the layouts of those programs."""

import gzip
import itertools
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from support import DATA, run

import aqmc_dash as aq
from aqmc_dash import FileError
from aqmc_dash._page.controls.array_inputs import _with_earlier
from aqmc_dash._page.state import records
from aqmc_dash._page.state.form import Form
from aqmc_dash._page.state.uploads import read_upload
from aqmc_dash._parameters import model_of, parse_files, remarks
from aqmc_dash._reading import parse_array

INPUTS = DATA / "inputs"
ORIGIN = (0, 0, 0)
DIMER_CHAIN = [[0, 0, 0, 0, 0.3], [1, 1, 0, 0, -0.3], [0, 1, 0, 0, -1], [1, 0, 1, 0, -0.5]]


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def blocks_of(bonds, orbitals=None):
    """H(R) from rows (a, b, R..., amplitude) that give each bond once."""
    orbitals = orbitals or 1 + int(max(max(row[:2]) for row in bonds))
    blocks = {ORIGIN: np.zeros((orbitals, orbitals), complex)}
    for a, b, *steps, amplitude in bonds:
        vector = (*steps, 0)[:3]
        for key, value in {(vector, a, b): amplitude, (negative(vector), b, a): np.conj(amplitude)}.items():
            blocks.setdefault(key[0], np.zeros_like(blocks[ORIGIN]))[key[1:]] += value
    return dict(sorted(blocks.items()))


def negative(vector):
    return tuple(-step for step in vector)


def square(t, t_prime=0):
    return [[0, 0, 1, 0, -t], [0, 0, 0, 1, -t], [0, 0, 1, 1, -t_prime], [0, 0, 1, -1, -t_prime]][: 4 if t_prime else 2]


def counts(blocks, weights):
    listed = [f"{weights.get(vector, 1):5}" for vector in blocks]
    lines = ["".join(listed[start : start + 15]) for start in range(0, len(listed), 15)]
    return [f"{len(next(iter(blocks.values()))):12}", f"{len(blocks):12}", *lines]


def hr(blocks, weights=None, zeros=True):
    weights = weights or {}
    lines = [" written on 14Oct2024 at 09:30:00", *counts(blocks, weights)]
    for vector, block in blocks.items():
        for (n, m), entry in np.ndenumerate(block.T * weights.get(vector, 1)):
            if zeros or entry:
                indices = "".join(f"{index:5}" for index in (*vector, m + 1, n + 1))
                lines.append(f"{indices}{entry.real:12.6f}{entry.imag:12.6f}")
    return "\n".join(lines) + "\n"


def tb(blocks, cell, centres):
    lines = [" written on 14Oct2024 at 09:30:00", *(" ".join(f"{x:.14f}" for x in row) for row in cell)]
    lines += counts(blocks, {})
    for positions, (vector, block) in itertools.product((False, True), blocks.items()):
        lines += ["", "".join(f"{step:5}" for step in vector)]
        for (n, m), entry in np.ndenumerate(block.T):
            centre = centres[m] if m == n and vector == ORIGIN else ORIGIN
            parts = [part for x in centre for part in (x, 0)] if positions else [entry.real, entry.imag]
            lines.append(f"{m + 1:5}{n + 1:5}   " + " ".join(f"{part:15.8E}" for part in parts))
    return "\n".join(lines) + "\n"


def wsvec(blocks, shifts):
    lines = ["## written on 14Oct2024 at 09:30:00 with use_ws_distance=.true."]
    for vector, block in blocks.items():
        for m, n in np.ndindex(block.shape):
            own = shifts.get((vector, m, n), [ORIGIN])
            lines += ["".join(f"{i:5}" for i in row) for row in [(*vector, m + 1, n + 1), [len(own)], *own]]
    return "\n".join(lines) + "\n"


def read(text, *declared, kind="bonds", name="model.dat"):
    return parse_array("".join([*(f"# format: {line}\n" for line in declared), text]).encode(), name, kind)


def assert_same_bonds(found, expected):
    found = blocks_of([[*map(int, row[:4].real), row[4]] for row in found])
    expected = blocks_of(expected)
    for vector in found.keys() | expected.keys():
        np.testing.assert_allclose(found.get(vector, 0), expected.get(vector, 0), atol=1e-12)


def random_blocks(rng, orbitals, reach=2):
    """With three decimals, so that a file holds them exactly."""
    bonds = []
    for a, b, dx, dy in itertools.product(range(orbitals), range(orbitals), *[range(-reach, reach + 1)] * 2):
        if (dx, dy, b) >= (0, 0, a):
            amplitude = rng.normal(size=2).round(3) @ (1, 0 if (dx, dy, b) == (0, 0, a) else 1j)
            bonds.append([a, b, dx, dy, amplitude])
    return blocks_of(bonds), bonds


DIMER = hr(blocks_of(DIMER_CHAIN))
SPARSE_DIMER = hr(blocks_of(DIMER_CHAIN), zeros=False)
DIMER_TB = tb(blocks_of(DIMER_CHAIN), np.diag([2.5, 10, 10]), [ORIGIN, (1.25, 0, 0)])
ELEMENTS = SPARSE_DIMER.split("\n", 4)[-1]


@pytest.mark.parametrize(
    "text",
    [
        DIMER,
        SPARSE_DIMER,
        DIMER_TB,
        hr(blocks_of(DIMER_CHAIN), {(1, 0, 0): 4, (-1, 0, 0): 4}, zeros=False),
        f"a chain\n2 ! orbitals\n3  # vectors\n1 1 1 1 1\n{ELEMENTS}",  # WannierTools' examples
        f"! sparse\n6 ! lines\n2\n3\n{ELEMENTS}",  # WannierTools' sparse form
        f"! sparse\n6 ! lines\n2\n{ELEMENTS}",  # the same, without the count of the vectors
        DIMER.replace("-0.500000", "-5.0D-01").replace("\n", "\r\n\r\n"),
    ],
)
def test_each_layout_gives_the_dimer_chain(text):
    reading = read(text)
    assert_same_bonds(reading.values, DIMER_CHAIN)
    assert "2 sites and 2 bonds" in reading.summary
    assert all("without a _wsvec.dat" in note for note in reading.notes)
    assert bool(reading.notes) == ("    4    1    4" in text)


def test_a_table_is_no_wannier90_file_for_its_name_alone():
    assert read("0 -1\n-1 0", kind="matrix", name="dimer_tb.dat").values.tolist() == [[0, -1], [-1, 0]]


def test_h_wave_counts_the_box_round_its_vectors():
    lines = [f"{x} {y} 0 1 1 -1.0 0.0" for x, y in ((0, 1), (0, -1), (1, 0), (-1, 0))]
    reading = read("\n".join(["Transfer", "1", "9", "1 " * 9, *lines]), name="transfer.dat")
    assert_same_bonds(reading.values, square(1))
    assert "4 of its 9 lattice vectors" in reading.notes[0]


def test_an_empty_block_at_the_origin_does_not_move_the_weights():
    weights = {(1, 0, 0): 2, (-1, 0, 0): 2, (0, 1, 0): 3, (0, -1, 0): 3}
    assert_same_bonds(read(hr(blocks_of(square(1)), weights, zeros=False)).values, square(1))


@pytest.mark.parametrize(
    "text",
    [
        DIMER,
        SPARSE_DIMER,
        (INPUTS / "sparse_hr.dat").read_text(),
        DIMER_TB,
        hr(dict(sorted(blocks_of(square(1, 0.2)).items(), key=lambda b: np.abs(b[0]).tolist()))),
    ],
)
def test_a_file_that_ends_early_is_refused(text):
    lines = text.splitlines()
    for kept in range(1, len(lines)):
        with pytest.raises(FileError):
            read("\n".join(lines[:kept]), name="cut_hr.dat")


def test_a_tb_file_places_its_orbitals_unless_they_are_given():
    cell = np.array([[2, 0, 0], [1, 3, 0], [0.5, 0, 9]])
    Path("dimer_tb.dat").write_text(tb(blocks_of(DIMER_CHAIN), cell, [(0, 0, 4), (0.5, 0.25, 0) @ cell]))
    Path("dimer_hr.dat").write_text(DIMER)
    p = aq.Parameters(bonds=Path("dimer_tb.dat"))
    assert p.replace(U=2).orbitals.tolist() == [[0, 0], [0.5, 0.25]]
    assert p.replace(bonds=Path("dimer_hr.dat")).orbitals is None
    assert p.replace(orbitals=[[0, 0], [0, 1]]).replace(bonds=Path("dimer_tb.dat")).orbitals[1, 1] == 1
    p.bonds = square(1)
    assert p.orbitals is None


def test_the_sparse_sample_is_a_chain_of_dimers():
    assert_same_bonds(aq.Parameters(bonds=INPUTS / "sparse_hr.dat").bonds, DIMER_CHAIN[2:])


# The vectors of the cell.

TRIANGULAR = INPUTS / "triangular_tb.dat"
TRAPPED = {"nx": 3, "ny": 4, "boundary_x": "open", "boundary_y": "open", "trap": 0.3, "U": 0, "mu": 0, "beta": 2,
           "method": "dqmc", "dtau": 0.1}  # fmt: skip


def test_the_cell_of_a_tb_file_goes_wherever_its_bonds_go():
    p = aq.Parameters(bonds=TRIANGULAR, **TRAPPED)
    aq.run(p.replace(sweeps=4), output="trapped.nc", progress=False)
    stored = aq.load("trapped.nc")
    assigned = aq.Parameters(bonds=square(1), **TRAPPED)
    assigned.bonds = TRIANGULAR
    files = aq.scan(aq.Parameters(**TRAPPED), contender={"file": {"bonds": TRIANGULAR}}, progress=False)
    results = [stored, aq.resume(stored, sweeps=8, progress=False), aq.scan(p, beta=[2], progress=False), files]
    results += [aq.run(one, progress=False) for one in (assigned, aq.parameters_of(files.isel(contender=0)))]
    assert [result.energy.item() for result in results] == pytest.approx([-1.1480] * 6, abs=5e-5)

    for one in (p, assigned, aq.parameters_of(stored)):
        assert one.replace(bonds=square(1)).cell_vectors is None
    on_square_cell = p.replace(cell_vectors=None)
    assert aq.run(on_square_cell, progress=False).energy.item() == pytest.approx(-1.1337, abs=5e-5)
    assert on_square_cell.replace(U=1).cell_vectors is None


def test_the_page_keeps_the_cell_with_its_file():
    upload = read_upload("bonds", [(TRIANGULAR.name, TRIANGULAR.read_bytes())])
    record = {"summary": "", "notes": [], "setting": "bonds", "label": "", "created": 0}
    restored = records.restored_thing(upload.key, record, *records.data_of(upload))
    form = Form(aq.Parameters(**TRAPPED))
    form.take_reading("bonds", restored.reading)
    assert form.p == aq.Parameters(bonds=TRIANGULAR, **TRAPPED)
    form.take_reading("bonds", read(DIMER))
    assert form.error is None and form.p.cell_vectors is None and form.p.orbitals is None


@pytest.mark.parametrize("nz", [None, 2])
def test_distances_are_those_of_any_cell(nz):
    rng = np.random.default_rng(7)
    cell, centres = rng.normal(size=(3, 3)), np.zeros((2, 3))
    centres[1] = rng.random(2) @ cell[:2]
    Path("any_tb.dat").write_text(tb(blocks_of([*DIMER_CHAIN, [0, 0, 0, 1, -1]]), cell, centres))
    with warnings.catch_warnings(action="ignore"):  # its third direction is short
        lattice = model_of(aq.Parameters(bonds=Path("any_tb.dat"), nx=3, ny=3, nz=nz)).lattice
    true = (lattice.cells @ cell[: lattice.cells.shape[1]] + centres[lattice.orbital]) / np.linalg.norm(cell[0])
    np.testing.assert_allclose(lattice.positions @ lattice.positions.T, true @ true.T, atol=1e-4)


@pytest.mark.parametrize("vectors", [[[1, 0], [2, 0]], [[1, 0]], np.eye(3), [[1e9, 0], [0, 1]]])
def test_vectors_that_make_no_cell_are_refused(vectors):
    with pytest.raises(aq.ParameterError, match="cell_vectors"):
        aq.Parameters(bonds=square(1), cell_vectors=vectors)


# The shifts of a _wsvec.dat.

FAR = blocks_of([*DIMER_CHAIN, [1, 0, 2, 0, 0.2], [0, 1, 2, 0, 0.2]])
FAR_HR = hr(FAR, {(2, 0, 0): 2, (-2, 0, 0): 2})
FAR_WSVEC = wsvec(FAR, {((2, 0, 0), 0, 1): [(-4, 0, 0)], ((-2, 0, 0), 1, 0): [(4, 0, 0)]})
FAR_BONDS = [*DIMER_CHAIN, [1, 0, 2, 0, 0.4]]


def test_shifts_beside_a_path_are_applied_and_their_absence_is_noted():
    Path("far_hr.dat").write_text(FAR_HR)
    with pytest.warns(UserWarning, match=r"without a _wsvec\.dat.*0\.2"):
        aq.Parameters(bonds=Path("far_hr.dat"))
    Path("far_wsvec.dat.gz").write_bytes(gzip.compress(FAR_WSVEC.encode()))
    assert_same_bonds(aq.Parameters(bonds=Path("far_hr.dat")).bonds, FAR_BONDS)


def test_uploads_are_sorted_out_in_any_order():
    files = {"x_up_hr.dat": FAR_HR, "x_up_wsvec.dat": FAR_WSVEC, "x_dn_hr.dat": DIMER}
    for order in itertools.permutations(files):
        up, down = parse_files("bonds", [(name, files[name].encode()) for name in order]).values
        assert_same_bonds(up, FAR_BONDS)
        assert_same_bonds(down, DIMER_CHAIN)
    with pytest.raises(FileError, match="names say up and down"):
        parse_files("bonds", [("a_hr.dat", DIMER.encode()), ("b_hr.dat", DIMER.encode())])


def with_shifts(model, shifts):
    return parse_files("bonds", [("b.dat", shifts.encode()), ("a.dat", model.encode())]).values


def test_shifts_that_wannier90_has_applied_are_not_applied_again():
    applied = FAR_WSVEC.replace(".true.", ".true.  write_ndegen_applied=.true.")
    assert_same_bonds(with_shifts(hr(blocks_of(FAR_BONDS)), applied), FAR_BONDS)


@pytest.mark.parametrize(
    ("shifts", "words"),
    [
        (wsvec(blocks_of(DIMER_CHAIN), {}), "no shifts for R = (-2, 0, 0)"),
        (wsvec(blocks_of(square(1)), {}), "does not belong to a.dat"),
        (FAR_WSVEC[:-16], "cut short"),
    ],
)
def test_shifts_of_another_run_are_refused(shifts, words):
    with pytest.raises(FileError, match=re.escape(words)):
        with_shifts(FAR_HR, shifts)


@pytest.mark.parametrize("seed", range(4))
def test_random_weights_and_shifts_give_wannier90s_interpolation(seed):
    rng = np.random.default_rng(seed)
    blocks, bonds = random_blocks(rng, 1 + seed)
    weights, shifts = {}, {}
    for a, b, dx, dy, _ in bonds:
        weights[dx, dy, 0] = weights[-dx, -dy, 0] = rng.integers(1, 5)
        if dx or dy:
            own = [(*(4 * rng.integers(-1, 2, 2)), 0) for _ in range(rng.integers(1, 4))]
            shifts[(dx, dy, 0), a, b] = own
            shifts[(-dx, -dy, 0), b, a] = [negative(shift) for shift in own]
    k = rng.uniform(-1, 1, 2)
    expected = np.zeros_like(blocks[ORIGIN])
    for vector, block in blocks.items():
        for (m, n), entry in np.ndenumerate(block):
            reached = np.add(vector, shifts.get((vector, m, n), [ORIGIN]))
            expected[m, n] += entry * np.exp(1j * np.pi * reached[:, :2] @ k).mean()
    p = aq.Parameters(bonds=with_shifts(hr(blocks, weights), wsvec(blocks, shifts)))
    np.testing.assert_allclose(model_of(p).geometry.bloch_hamiltonian(k), expected, atol=1e-12)


# Layers.

CUPRATE = [[0, 0, dx, dy, 0, t] for _, _, dx, dy, t in square(0.44, -0.04)]
CUPRATE += [[0, 0, dx, dy, 1, -0.02] for dx, dy in ((0, 0), (-1, 0), (0, -1), (-1, -1))]


def in_basis(bonds, basis, cells=None):
    """The same crystal with other lattice vectors, and with its orbitals put into other `cells`."""
    cells = np.zeros((9, 3), int) if cells is None else cells
    return [[a, b, *((vector + cells[b] - cells[a]) @ basis).tolist(), t] for a, b, *vector, t in bonds]


BODY_CENTRED = hr(blocks_of(in_basis(CUPRATE, np.array([[1, 0, 1], [0, 1, 1], [0, 0, 1]]))))


def test_a_body_centred_cuprate_keeps_its_copper_oxide_plane():
    with pytest.raises(FileError, match=r"of up to 0\.02,.*'# format: one layer'.*R3 = R1 \+ R2"):
        read(BODY_CENTRED)
    reading = read(BODY_CENTRED, "one layer")
    assert_same_bonds(reading.values, square(0.44, -0.04))
    assert re.search(r"of up to 0\.02, was dropped.*plane R3 = R1 \+ R2", reading.notes[0])


def test_what_was_dropped_is_warned_of_and_stored():
    Path("cuprate_hr.dat").write_text(f"# format: one layer\n{BODY_CENTRED}")
    with pytest.warns(UserWarning, match="0.02, was dropped") as caught:
        p = aq.Parameters(bonds=Path("cuprate_hr.dat"), U=0, mu=0)
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        aq.run(p.replace(beta=1, sweeps=2, chains=1), output="cuprate.nc", progress=False)
    stored = aq.load("cuprate.nc")
    assert "0.02, was dropped" in stored.remarks.item()
    assert "0.02, was dropped" in remarks(aq.parameters_of(stored))[0]
    assert not remarks(p.replace(bonds=square(1)))


@pytest.mark.parametrize("seed", range(12))
def test_a_layer_is_found_in_any_basis_and_with_orbitals_in_any_cells(seed):
    rng = np.random.default_rng(seed)
    layer = [[0, 1, 0, 0, -1], [0, 1, -1, 0, -0.9], [0, 2, 0, 0, -0.8], [0, 2, 0, -1, -0.7], [1, 2, 1, -1, 0.01]]
    crystal = [[a, b, dx, dy, 0, t] for a, b, dx, dy, t in layer] + [[0, 0, 0, 0, 1, 0.05], [1, 2, 1, 0, -1, 0.03]]
    basis = np.eye(3, dtype=int)[rng.permutation(3)]
    for _ in range(3):
        first, second = rng.permutation(3)[:2]
        basis[first] += rng.choice([-1, 1]) * basis[second]
    reading = read(hr(blocks_of(in_basis(crystal, basis, rng.integers(-1, 2, (3, 3))))), "one layer")
    # The levels of a square torus do not depend on the basis.
    found, expected = (
        model_of(aq.Parameters(bonds=bonds, nx=5, ny=5)).free_levels for bonds in (reading.values, layer)
    )
    np.testing.assert_allclose(found, expected, atol=1e-12)
    assert "of up to 0.05, was dropped" in reading.notes[0]


@pytest.mark.parametrize(
    ("hoppings", "declared", "kept", "words"),
    [
        ((1, 0.5, 0.25), "one layer", (1, 0.5), "along z in model.dat, of up to 0.25, was dropped"),
        ((1, 0.1, 0.5), "one layer", (1, 0.5), "of up to 0.1, was dropped. The layer is the plane R2 = 0"),
        ((1, 1, 1), "one layer", (1, 1), "not layered"),
        ((0, 1, 1), "", (1, 1), "All bonds of model.dat lie in the plane R1 = 0"),
        ((0, 0, 1), "", (1, 0), "x along a3"),
        ((1, 0, 0.25), "one layer", (1, 0), "'# format: best layer'"),
        ((1, 0, 0.25), "best layer", (1, 0.25), "plane R2 = 0"),
    ],
)
def test_no_dropped_term_is_stronger_than_a_kept_one(hoppings, declared, kept, words):
    bonds = [[0, 0, *axis, -t] for axis, t in zip(np.eye(3, dtype=int).tolist(), hoppings, strict=True)]
    reading = read(hr(blocks_of(bonds)), declared)
    assert_same_bonds(reading.values, [[0, 0, 1, 0, -kept[0]], [0, 0, 0, 1, -kept[1]]])
    assert words in reading.notes[0]


# Spins.


def spinors(up, down, order, flips=()):
    orbitals = 1 + max(max(row[:2]) for row in up)
    numbers = np.arange(2 * orbitals).reshape(2, -1) if order == "blocks" else np.arange(2 * orbitals).reshape(-1, 2).T
    bonds = [[numbers[spin, a], numbers[spin, b], *rest] for spin, own in enumerate((up, down)) for a, b, *rest in own]
    return hr(blocks_of([*bonds, *flips]))


@pytest.mark.parametrize("order", ["interleaved", "blocks"])
@pytest.mark.parametrize("orbitals", [1, 2, 3])
def test_spinors_are_noticed_and_read_in_either_order(order, orbitals):
    rng = np.random.default_rng(orbitals)
    (_, up), (_, down) = random_blocks(rng, orbitals, 1), random_blocks(rng, orbitals, 1)
    for text in (spinors(up, up, order), spinors(up, down, order)):
        assert "may hold spinors" in read(text).notes[0] and not read(text, "spinless").notes
    assert_same_bonds(read(spinors(up, up, order), "spinors").values, up)
    found_up, found_down = read(spinors(up, down, order), "Spinors, one layer").values
    assert_same_bonds(found_up, up)
    assert_same_bonds(found_down, down)


@pytest.mark.parametrize("name", ["rough_spinors_hr.dat", "noise_magnet_hr.dat"])
def test_imperfect_spinors_are_noticed(name):
    with pytest.warns(UserWarning, match="may hold spinors"):
        aq.Parameters(bonds=INPUTS / name)


def test_the_noise_of_a_magnet_is_dropped_and_orbitals_raise_no_suspicion():
    reading = read((INPUTS / "noise_magnet_hr.dat").read_text(), "spinors")
    for found, energy in zip(reading.values, (0.3, -0.3), strict=True):
        assert_same_bonds(found, [*square(1), [0, 0, 0, 0, energy]])
    assert "dropped as rounding" in reading.notes[0]
    bilayer = spinors(square(1), square(1), "blocks", [[0, 1, 0, 0, -0.2]])
    others = [hr(random_blocks(np.random.default_rng(seed), 2 + seed % 2 * 2, 1)[0]) for seed in range(10)]
    assert not any(read(text).notes for text in (bilayer, *others))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("line", "orbitals"),
    [
        *((line, 1) for line in ("spinors = true", "SPINORS : .TRUE.", " spinors T ! yes", "spinors=.t.")),
        *((line, 2) for line in ("spinors = false", "Spinors\t.False.", "spinors:F # not true")),
    ],
)
def test_a_win_file_says_whether_they_are_spinors(line, orbitals):
    model = spinors(square(1), square(1), "blocks")
    win = f"num_wann = 2\r\n! spinors = true\r\n#spinors = false\r\n{line}\r\nspin = up\r\n"
    Path("fe_hr.dat").write_text(model)
    Path("fe.win").write_text(win)
    p = aq.Parameters(bonds=Path("fe_hr.dat"))
    assert model_of(p).sites == 16 * orbitals
    one_by_one = _with_earlier([("fe.win", win.encode())], [("fe_hr.dat", model.encode()), ("old.win", b"")])
    assert aq.Parameters(bonds=parse_files("bonds", one_by_one)) == p


@pytest.mark.parametrize(
    ("declared", "win", "words"),
    [
        ("spinless", "spinors = T", "says the opposite"),
        ("spinor blocks", "spinors = F", "says the opposite"),
        ("", "spinors = maybe", "not 'maybe'"),
        ("", "spinors = T\nspinors = F", "both true and false"),
    ],
)
def test_a_win_file_that_settles_nothing_is_refused(declared, win, words):
    with pytest.raises(FileError, match=words):
        parse_files("bonds", [("a.win", win.encode()), ("a_hr.dat", f"# format: {declared}\n{DIMER}".encode())])


def test_spinors_whose_order_nothing_settles_are_refused_until_it_is_given():
    text = hr(blocks_of([[a, a, 1, 0, -1 - a] for a in range(4)]))
    with pytest.raises(FileError, match="ambiguous") as caught:
        read(text, "spinors")
    lines = re.findall(r"'# format: (.*?)'", str(caught.value))
    assert [read(text, line).values[0, :, 4].tolist() for line in lines] == [[-1, -3], [-1, -2]]


def test_spin_orbit_coupling_is_noticed_and_refused_by_name():
    rashba = [[0, 1, 1, 0, -0.1], [0, 1, -1, 0, 0.1], [0, 1, 0, 1, 0.1j], [0, 1, 0, -1, -0.1j]]
    text = spinors(square(1), square(1), "blocks", rashba)
    assert "may hold spinors" in read(text).notes[0]
    with pytest.raises(FileError, match=r"flip the spin.*0\.1 between functions 2 and 1 at R = \(-1, 0, 0\)"):
        read(text, "spinors")


@pytest.mark.parametrize(
    ("text", "words"), [(hr(blocks_of(square(1))), "odd number"), ("0 0 1 0 -1\n1 1 1 0 -1", "no Wannier90 file")]
)
def test_a_declaration_of_spinors_is_never_passed_over(text, words):
    with pytest.raises(FileError, match=words):
        read(text, "spinors")


def test_one_file_for_each_spin_is_the_model_of_their_two_matrices():
    Path("up_hr.dat").write_text(hr(blocks_of(square(1, 0.2))))
    Path("dn_hr.dat").write_text(hr(blocks_of(square(0.5))))
    files = [Path("up_hr.dat"), Path("dn_hr.dat")]
    result = run(bonds=files, ny=2, boundary_y="wrapped", U=0, mu=-0.3, beta=2, method="dqmc", sweeps=2)
    x, y = np.meshgrid(*(np.cos(np.pi * result[k]) for k in ("kx", "ky")), indexing="ij")
    for name, band in (("n_k", -2 * (x + y) - 0.8 * x * y), ("n_k_down", -(x + y))):
        np.testing.assert_allclose(result[name], 1 / (1 + np.exp(2 * (band + 0.3))), atol=1e-10)
    aq.save(result, "spins.nc")
    assert aq.parameters_of(aq.load("spins.nc")) == aq.parameters_of(result)
    Path("dn_hr.dat").write_text(DIMER)
    with pytest.raises(aq.ParameterError, match="1 and 2 orbitals"):
        aq.Parameters(bonds=[Path("up_hr.dat"), Path("dn_hr.dat")])


# The trans.def of mVMC, HPhi and H-wave.


def trans(matrices, extra=(), word="NTransfer"):
    rows = [(i, spin, j, spin, -k) for (spin, i, j), k in np.ndenumerate(matrices) if k] + list(extra)
    lines = [f"{i:5} {s:5} {j:5} {r:5} {t.real:25.15f} {t.imag:25.15f}" for i, s, j, r, t in rows]
    return "\n".join(["=" * 24, f"{word}      {len(rows)}", "=" * 24, "========i_j_s_tijs======", "=" * 24, *lines])


RING = -np.roll(np.eye(4), 1, axis=0) - np.roll(np.eye(4), -1, axis=0)


def test_transfers_are_minus_the_matrix_elements():
    assert np.array_equal(read(trans([RING, RING]), kind="matrix").values, RING)
    twisted = np.diag([0.5, 0, 0, 0]) + 0.25j * (np.triu(RING) - np.tril(RING))
    assert np.array_equal(read(trans([RING, twisted], word="N"), kind="matrix").values, [RING, twisted])
    headless = trans([RING, RING]).split("\n", 5)[-1]
    assert "looks like a trans.def" in read(headless).notes[0]


@pytest.mark.parametrize(
    ("text", "kind", "words"),
    [
        (trans([RING, RING]), "bonds", "not a unit cell. Give it as the hopping matrix"),
        (trans([RING, RING], [(0, 0, 1, 1, 0.1), (1, 1, 0, 0, 0.1)]), "matrix", "flip the spin, such as 0.1"),
        (trans([RING, np.triu(RING)]), "matrix", "not Hermitian"),
        (trans([RING, RING]).rpartition("\n")[0], "matrix", "15 transfers, not 16"),
        (FAR_WSVEC, "bonds", "Give its _hr.dat"),
    ],
)
def test_a_file_in_the_wrong_place_or_with_a_fault_gets_its_cause(text, kind, words):
    with pytest.raises(FileError, match=re.escape(words)):
        read(text, kind=kind)


@pytest.mark.parametrize("comment", ["", "# format: one layer\n"])
def test_with_nz_a_file_is_read_whole(comment):
    bonds = [[0, 0, 1, 0, 0, -1], [1, 1, 0, 1, -1, 0.2], [0, 1, 0, 0, 1, 0.5 + 0.25j], [1, 1, 0, 0, 0, 0.7]]
    blocks = blocks_of(bonds)
    Path("model_hr.dat").write_text(comment + hr(blocks, {(0, 0, 1): 2, (0, 0, -1): 2}))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it has no _wsvec.dat
        geometry = model_of(aq.Parameters(bonds=Path("model_hr.dat"), nz=3)).geometry
    k = np.array([0.3, -0.7, 0.45])
    expected = sum(block * np.exp(1j * np.pi * k @ vector) for vector, block in blocks.items())
    np.testing.assert_allclose(geometry.bloch_hamiltonian(k), expected, atol=1e-12)


def test_with_nz_the_centres_keep_their_height():
    cell = np.array([[2, 0, 0], [1, 3, 0], [0, 0.5, 4]])
    places = np.array([[0, 0, 0], [0.5, 0.25, 0.4]])
    Path("model_tb.dat").write_text(tb(blocks_of([[0, 1, 0, 0, 0, -1], [1, 0, 0, 0, 1, -1]]), cell, places @ cell))
    np.testing.assert_allclose(aq.Parameters(bonds=Path("model_tb.dat"), nz=3).orbitals, places, atol=1e-6)
