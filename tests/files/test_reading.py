"""Arrays in the files that people have: what each gives, or why it is refused."""

import gzip
import io
import re
import tracemalloc
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from support import DATA

from aqmc_dash import FileError
from aqmc_dash._reading import parse_array, read_array

INPUTS = DATA / "inputs"
RING = -(np.roll(np.eye(4), 1, axis=1) + np.roll(np.eye(4), -1, axis=1))
TRIANGLE = (-0.6 + 0.8j) * np.roll(np.eye(3), 1, axis=1) + (-0.6 - 0.8j) * np.roll(np.eye(3), -1, axis=1)
DIMER = [[0, -1], [-1, 0]]
COMPLEX_DIMER = [[0, -0.6 + 0.8j], [-0.6 - 0.8j, 0]]
CHAIN = [[0, -1, 0], [-1, 0, -1], [0, -1, 0]]
ALONG_X = [[0, 0], [1, 0], [2, 0]]


def read(contents, kind="matrix", name="k.txt"):
    return parse_array(contents.encode() if isinstance(contents, str) else contents, name, kind)


def saved(write, *arrays, **named):
    file = io.BytesIO()
    write(file, *arrays, **named)
    return file.getvalue()


@pytest.mark.parametrize(
    ("name", "kind", "expected", "form"),
    [
        ("ring_pandas.csv", "matrix", RING, "a table with labels: 4 sites and 4 bonds"),
        ("ring_fortran.dat", "matrix", RING, "a table: 4 sites"),
        ("ring_matlab.txt", "matrix", RING, "a table: 4 sites"),
        ("ring_edges.txt", "matrix", RING, "an edge list numbered from 0, with each bond once: 4 sites and 4 bonds"),
        ("ring.mtx", "matrix", RING, "Matrix Market"),
        ("ring.mat", "matrix", RING, "MATLAB"),
        ("ring_sparse.npz", "matrix", RING, "NumPy archive"),
        ("triangle_julia.txt", "matrix", TRIANGLE, "3 sites and 3 bonds"),
        ("triangle_pairs.dat", "matrix", TRIANGLE, "3 sites and 3 bonds"),
        ("triangle_mathematica.csv", "matrix", TRIANGLE, "3 sites and 3 bonds"),
        ("halves.txt", "matrix", [[0, 1 + 0.5j], [1 - 0.5j, 0]], "2 sites and 1 bond"),
        ("positions_yx.csv", "points", [*ALONG_X, [3, 0]], "4 points"),
        ("square_hr.dat", "bonds", [[0, 0, 1, 0, -1], [0, 0, 0, 1, -0.5]], "Wannier90 file: 1 site and 2 bonds"),
    ],
)
def test_files_from_other_programs(name, kind, expected, form):
    reading = read_array(INPUTS / name, kind)
    np.testing.assert_array_equal(reading.values, expected)
    assert form in reading.summary and not reading.notes


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("\ufeffa;b\r\n0;-1,0\r\n-1,0;0\r\n\r\n", DIMER),
        ("0\t−1\n−1\t0", DIMER),
        ("Hopping matrix of 2 sites\n\n0 -2/2\n-1+0i 0", DIMER),
        ('"","V1","V2"\n"1",0,-1\n"2",-1,0', DIMER),  # R
        (",B,A\nA,-1,0\nB,0,-1", DIMER),
        ("a,b,Remarks\n0,1-,checked\n－１,0,checked", DIMER),
        (",0.0,1.0\n0.0,0.0,-1.0\n1.0,-1.0,0.0", DIMER),
        ("0.0+ 0.0i -0.6+ 0.8i\n-0.6- 0.8i 0.0+ 0.0i", COMPLEX_DIMER),
        ("0,1\n0,-1\n-1,0", DIMER),  # pandas, without its index
        ("|   |  0 |  1 |\n|--:|---:|---:|\n| 0 |  0 | -1 |\n| 1 | -1 |  0 |", DIMER),
        ("Here it is:\n```text\n0 -1\n-1 0\n```\nIt has 2 sites.", DIMER),
        ("! Fortran\n0.1-100 -1.0d0\n-0.1D+01 0", [[1e-101, -1], [-1, 0]]),
        ("array([[ 0., -1.],\n       [-1.,  0.]])", DIMER),
        ("K = [0 -1; -1 0];", DIMER),
        ("0 0 0\n0 1 -1\n\n1 0 -1\n1 1 0", DIMER),  # gnuplot's blocks
        ("[[ 0. +0.j  -0.6+0.8j]\n [-0.6-0.8j  0. +0.j ]]", COMPLEX_DIMER),
        ("2×2 Matrix{ComplexF64}:\n  0.0+0.0im  -0.6+0.8im\n -0.6-0.8im   0.0+0.0im", COMPLEX_DIMER),
        ("K =\n\n   0.0000 + 0.0000i  -0.6000 + 0.8000i\n  -0.6000 - 0.8000i   0.0000 + 0.0000i\n", COMPLEX_DIMER),
        ("  (  0.00  ,  0.00  ) (-0.60  , 0.80  )\n (-0.60  ,-0.80  ) (  0.00  ,  0.00  )", COMPLEX_DIMER),
        ("{{0, -3/5 + (4*I)/5}, {-6.*^-1 - 0.8 I, 0``12}}", COMPLEX_DIMER),
        ("1 2 -1\n2 3 -1", CHAIN),
        ("weight,target,source\n-1,1,0\n-1,2,1", CHAIN),
        ("0 1 {'weight': -1}\n1 2 {'weight': np.float64(-1.0)}", CHAIN),  # NetworkX
        ("# i j t\n0 1 -1\n1 2 -1\n2 2 0", CHAIN),
        ("0 -1\n-1 0\n\n0 -2\n-2 0", [DIMER, 2 * np.array(DIMER)]),
    ],
)
def test_an_ordinary_matrix_gives_the_clean_one(text, expected):
    reading = read(text)
    np.testing.assert_allclose(reading.values, expected, rtol=1e-15)
    assert not reading.notes


@pytest.mark.parametrize(
    ("kind", "text", "expected"),
    [
        ("points", "site,y,x\n3,0,2\n1,0,0\n2,0,1", ALONG_X),
        ("points", "# site positions\n0 0\n1 0\n2 0", ALONG_X),
        ("matrix", "Chain of three\n1 2 -1\n2 3 -1", CHAIN),
        ("potential", ",potential\n-,eV\n1,0.5\n0,-0.5", [-0.5, 0.5]),
        ("points", "# y x\n0 0\n0 1\n0 2", ALONG_X),
        ("points", "name;Y (cells);X (cells)\nA;0;0\nB;0;1\nC;0;2", ALONG_X),
        ("points", ",0,1\n0,0,0\n1,1,0\n2,2,0", ALONG_X),
        ("points", "[(0, 0), (1, 0), (2, 0)]", ALONG_X),
        ("curve", "u,x\n0,0\n0.8,0.5\n1,1", [[0, 0], [0.5, 0.8], [1, 1]]),
        ("curve", ",0\n0,0.1\n1,0.4\n2,1.0", [0.1, 0.4, 1]),
        ("curve", "0, 0.5, 1", [0, 0.5, 1]),
        ("curve", "0,1\n0,4\n0,8\n1", [0.1, 0.4, 0.8, 1]),
        ("potential", "x,y,z,V\n0,0,0,0.5\n0,0,1,-0.5", [0.5, -0.5]),
        ("list", "orbital,u_scale\n0,0\n1,1", [0, 1]),
        ("rows", "layer,t,h\n0,0.2,0.1\n1,0,0.3", [[0.1, 0.2], [0.3, 0]]),
        ("bonds", "dx,dy,a,b,re,im\n1,0,0,1,-1,0.5", [[0, 1, 1, 0, -1 + 0.5j]]),
    ],
)
def test_columns_are_read_by_name(kind, text, expected):
    reading = read(text, kind)
    np.testing.assert_array_equal(reading.values, expected)
    assert not reading.notes


@pytest.mark.parametrize(
    ("kind", "text", "expected", "words"),
    [
        ("matrix", "0 1 1\n1 0 1\n1 1 0", 1 - np.eye(3), "If it is an edge list"),
        ("matrix", "3 0 1 2\n0 0 -1 0\n1 -1 0 -1\n2 0 -1 0", CHAIN, "If it is a matrix of 4 sites"),  # gnuplot
        ("matrix", "4 4 4\n2 1 -1\n3 2 -1\n4 1 -1\n4 3 -1", RING, "size of the table"),
        ("matrix", "# rows: 3\n2 1 -1\n1 2 -1", np.pad(DIMER, (0, 1)), "never names 1 of its 3 sites"),
        ("matrix", "0 -0.333\n-0.334 0", [[0, -0.3335], [-0.3335, 0]], "largest change is 0.0005"),
        ("matrix", "s2,s3,s1\n-1,0,0\n0,-1,-1\n-1,0,0", CHAIN, "sorted by their names"),
        ("points", "0 0 0\n1 0 0\n2 0 0", ALONG_X, "taken for z"),
        ("points", "0,1\n0,0", [[0, 1], [0, 0]], "may be a header"),
        ("bonds", "1 2 1 0 -1", [[0, 1, 1, 0, -1]], "numbered from 1"),
        ("bonds", "0 0 1 0 -1\n0 0 -1 0 -1", [[0, 0, 1, 0, -1]], "both directions"),
    ],
)
def test_whatever_is_assumed_gets_a_note(kind, text, expected, words):
    reading = read(text, kind)
    np.testing.assert_allclose(reading.values, expected)
    assert words in " ".join(reading.notes)


def test_a_rounded_matrix_is_made_hermitian():
    reading = read_array(INPUTS / "triangle_rounded.txt", "matrix")
    np.testing.assert_array_equal(reading.values, reading.values.conj().T)
    np.testing.assert_allclose(reading.values, TRIANGLE, atol=1e-6)
    assert "largest change is 5e-07" in reading.notes[0]


@pytest.mark.parametrize(
    ("kind", "text", "words"),
    [
        ("matrix", "0 -1 -2\n-1.1 0 -1\n-3 -1 0", "entry [0, 2] is -2 and [2, 0] is -3"),
        ("matrix", "0 -1.00001\n-1.00010 0", "not Hermitian"),
        ("matrix", "0 1 -1\n1 0 -2", "line 1 gives -1, and line 2 gives -2"),
        ("matrix", "0 1 -1\n0 1 -1", "line 1 and line 2 give the same bond"),
        ("matrix", "0;1,000\n1;0", "decimals or thousands"),
        ("matrix", "0,-1,0,\n-1,0,-1,0\n0,-1,0,-1\n-1,0,-1,0", "line 1: cell 4 is empty"),
        ("matrix", "0 -1 0\n-1 0 -1 0\n0 -1 0 -1\n-1 0 -1 0", "line 1: it has 3 cells where line 2 has 4"),
        ("matrix", "0 1\n1 x", "line 2: 'x'"),
        ("matrix", "0,(1)\n(1),0", "line 1: the brackets"),
        ("matrix", "#DIV/0!,1\n1,0", "line 1: '#DIV/0!'"),
        ("matrix", "0 1+1/2j\n1-1/2j 0", "'1+1/2j' is not a number"),
        ("matrix", ",-1\n-1,0", "If the first row and column are labels"),
        ("matrix", "0 1\n1 2\n2 3\n3 0", "edge list without amplitudes"),
        ("matrix", "0,1,2\n0,2,1\n1,2,1\n2,3,1", "may be a header"),
        ("matrix", "{{0, -1}, {-1, 0", "cut short"),
        ("matrix", (INPUTS / "square_hr.dat").read_bytes(), "Give it as the bonds"),
        ("matrix", "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 1,5", "'1,5' is not a plain number"),
        ("curve", (INPUTS / "ramp_series.csv").read_bytes(), "first line may be a header"),
        ("matrix", "b,a\n-1,0\n0,-1", "named out of order"),
        ("curve", "x,u\n0,\n1,", "names 2 columns, but only 1"),
        ("curve", "x,z\n0,0\n0.5,0.8\n1,1", "column z, which has no use here. Name its columns x and u"),
        ("rows", "h,t,z\n0.1,0.2,1\n0.3,0,2", "column z, which has no use here"),
        ("bonds", (INPUTS / "square_hr.dat").read_bytes()[:-50], "4 matrix elements where its header promises 5"),
    ],
)
def test_a_bad_file_gets_its_cause(kind, text, words):
    with pytest.raises(FileError, match=re.escape(words)):
        read(text, kind)


@pytest.mark.parametrize(
    ("kind", "text", "choices"),
    [
        ("matrix", "0 1 -1\n1 2 -1\n2 0 -1", [np.eye(3) - 1, None]),
        ("matrix", "1 2 1\n2 3 1\n1 1 5", [3, [[5, 1, 0], [1, 0, 1], [0, 1, 0]]]),
        ("matrix", (INPUTS / "ring_pandas_corner.csv").read_bytes().decode(), [5, RING]),
        ("matrix", "1 0 1 -1\n2 1 2 -1", [3, CHAIN]),
        ("points", "0 1 0\n1 0 0", [[[1, 0], [0, 0]], [[0, 1], [1, 0]]]),
        ("bonds", "0 0 1 0 0 -1", [[[0, 0, 1, 0, -1j]], [[0, 0, 1, 0, -1]]]),
    ],
)
def test_a_file_with_two_readings_names_both_and_its_advice_works(kind, text, choices):
    with pytest.raises(FileError, match="ambiguous") as caught:
        read(text, kind)
    for line, expected in zip(re.findall(r"'(#.*?)'", str(caught.value)), choices, strict=True):
        if expected is None:
            with pytest.raises(FileError, match="not Hermitian"):
                read(f"{line}\n{text}", kind)
        elif isinstance(expected, int):
            assert len(read(f"{line}\n{text}", kind).values) == expected
        else:
            np.testing.assert_array_equal(read(f"{line}\n{text}", kind).values, expected)


def test_hopping_along_z_is_dropped_only_on_request():
    vectors = [(0, 0, -1, -0.25), (-1, 0, 0, -1), (1, 0, 0, -1), (0, 0, 1, -0.25)]
    text = "made today\n1\n4\n1 1 1 1\n" + "".join(f"{x} {y} {z} 1 1 {t} 0.0\n" for x, y, z, t in vectors)
    with pytest.raises(FileError, match=r"along z, of up to 0\.25.*'# format: one layer'"):
        read(text, "bonds")
    reading = read(f"# format: one layer\n{text}", "bonds")
    assert reading.values.tolist() == [[0, 0, 1, 0, -1]] and "was dropped" in reading.notes[0]


def test_several_arrays_in_one_file():
    for up, down in (("K_up", "K_dn"), ("coupling_up", "coupling_dn"), ("couplingUp", "couplingDown"), ("Hup", "Hdw")):
        spins = read(saved(scipy.io.savemat, {down: RING / 2, up: RING, "U": 4}))
        np.testing.assert_array_equal(spins.values, [RING, RING / 2])
    with pytest.raises(FileError, match=r"several arrays \(K, V\)"):
        read(saved(np.savez, K=RING, V=RING))


@pytest.mark.parametrize("write", [np.save, np.savez])
def test_pickles_are_never_loaded(write):
    with pytest.raises(FileError, match="pickled"):
        read(saved(write, np.array([{}, {}])))


def huge_npy():
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**5, 10**5)}
    return saved(np.lib.format.write_array_header_1_0, header)


def huge_npz():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("K.npy", huge_npy())
    return file.getvalue()


def empty_sparse(rows, columns):
    return scipy.sparse.coo_array(([1.0], ([0], [0])), shape=(rows, columns))


@pytest.mark.parametrize(
    "make",
    [
        huge_npy,
        huge_npz,
        lambda: saved(scipy.sparse.save_npz, empty_sparse(10**9, 10**9)),
        lambda: saved(scipy.sparse.save_npz, empty_sparse(2500, 2500)),
        lambda: saved(scipy.io.savemat, {"K": empty_sparse(10**9, 2)}),
        lambda: "%%MatrixMarket matrix coordinate real general\n1000000000 1000000000 1\n1 1 1\n",
        lambda: "%%MatrixMarket matrix array real general\n100000 100000\n1\n",
        lambda: "0 1 -1\n1 1000000000 -1\n",
        lambda: "# rows: 1000000000\n1 2 -1\n",
        lambda: gzip.compress(b"0 " * 2**20) * 200,
    ],
)
def test_a_file_that_only_looks_small_is_refused_before_memory_is_taken(make):
    contents = make()
    tracemalloc.start()
    try:
        with pytest.raises(FileError, match="too large"):
            read(contents)
        assert tracemalloc.get_traced_memory()[1] < 40e6
    finally:
        tracemalloc.stop()
