"""Random models, written in each format and read back; and damaged files, which may only be refused."""

import gzip
import io
import itertools
import random
import re

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from support import DATA

from aqmc_dash import FileError
from aqmc_dash._reading import KINDS, parse_array


def saved(write, *arrays, **options):
    file = io.BytesIO()
    write(file, *arrays, **options)
    return file.getvalue()


def random_matrix(rng, is_complex):
    """A ring with random further bonds and on-site energies, so that every site has a bond."""
    sites = rng.integers(5, 10)
    entries = rng.normal(size=(sites, sites)) + 1j * is_complex * rng.normal(size=(sites, sites))
    upper = np.triu(entries * ((rng.random(entries.shape) < 0.3) | np.eye(sites, k=1, dtype=bool)))
    matrix = (upper + upper.conj().T) * 10.0 ** rng.integers(-6, 2)
    return matrix if is_complex else matrix.real


def table(matrix, cell, between=" ", row="{}", rows="\n", whole="{}"):
    return whole.format(rows.join(row.format(between.join(map(cell, line))) for line in matrix.tolist()))


def spaced(unit):
    return lambda z: f"{z.real!r} {'-' if z.imag < 0 else '+'} {abs(z.imag)!r}{unit}" if z.imag else repr(z.real)


def fortran(x):
    return f"{x:24.16E}".replace("E", "D")


def edges(matrix, first, twice, header="", cell=str, between=" "):
    pairs = np.argwhere(matrix if twice else np.triu(matrix))[::-1]
    lines = [between.join([str(i + first), str(j + first), cell(matrix[i, j].item())]) for i, j in pairs]
    return header + "\n".join(lines)


def gnuplot(matrix):
    sites = len(matrix)
    return table(np.block([[sites, np.arange(sites)], [np.arange(sites)[:, None], matrix]]), spaced("i"), "\t")


WRITERS = {
    "savetxt": lambda k: saved(np.savetxt, k, header="hopping, t = 1"),
    "python": lambda k: repr(k.tolist()),
    "numpy print": lambda k: np.array2string(k, precision=17, max_line_width=75),
    "pandas": lambda k: pd.DataFrame(k).to_csv(),
    "pandas without index": lambda k: pd.DataFrame(k).to_csv(index=False),
    "pandas with names": lambda k: pd.DataFrame(k, *[[f"Cu {i}" for i in range(len(k))]] * 2).to_csv(sep="\t"),
    "german spreadsheet": lambda k: table(k, lambda z: spaced("i")(z).replace(".", ","), ";", rows="\r\n"),
    "julia": lambda k: table(k, spaced("im"), "\t"),
    "julia literal": lambda k: table(k, spaced("im"), rows="; ", whole="ComplexF64[{}]"),
    "matlab": lambda k: "% K\n" + table(k, lambda z: f"{z.real!r}{z.imag:+}i", ","),
    "fortran": lambda k: table(k, lambda z: f"({fortran(z.real)},{fortran(z.imag)})" if z.imag else fortran(z.real)),
    "c++": lambda k: table(k, lambda z: f"({z.real!r},{z.imag!r})"),
    "mathematica": lambda k: table(k, spaced("*I"), ", ", "{{{}}}", ",\n ", "{{{}}}").replace("e", "*^"),
    "mathematica csv": lambda k: table(k, lambda z: f'"{spaced("*I")(z)}"', ","),
    "markdown": lambda k: table(k, str, " | ", "| {} |", whole="My model:\n\n```\n{}\n```\n"),
    "gnuplot": gnuplot,
    "edges from 0": lambda k: edges(k, 0, False),
    "edges from 1, twice": lambda k: edges(k, 1, True),
    "edges with a header": lambda k: edges(k, 1, False, "i,j,t\n", between=","),
    "edges in two parts": lambda k: edges(k, 0, True, cell=lambda z: f"{z.real!r} {z.imag!r}"),
    "npy": lambda k: saved(np.save, k),
    "npz": lambda k: saved(np.savez_compressed, K=k),
    "sparse npz": lambda k: saved(scipy.sparse.save_npz, scipy.sparse.csr_array(k)),
    "mat": lambda k: saved(scipy.io.savemat, {"K": k, "U": 4.0}, do_compression=True),
    "sparse mat": lambda k: saved(scipy.io.savemat, {"K": scipy.sparse.csc_array(k)}),
    "matrix market": lambda k: saved(scipy.io.mmwrite, k),
    "sparse matrix market": lambda k: gzip.compress(saved(scipy.io.mmwrite, scipy.sparse.coo_array(k)), mtime=0),
}


def written(form, matrix, encoding="utf-8"):
    contents = WRITERS[form](matrix)
    return contents.encode(encoding) if isinstance(contents, str) else contents


@pytest.mark.parametrize("form", WRITERS)
def test_a_random_matrix_is_read_back(form):
    rng = np.random.default_rng(1)
    for is_complex, encoding in itertools.product((False, True, False, True), ("utf-8", "utf-8-sig", "utf-16")):
        matrix = random_matrix(rng, is_complex)
        reading = parse_array(written(form, matrix, encoding), "k", "matrix")
        np.testing.assert_allclose(reading.values, matrix, rtol=0, atol=1e-11 * np.abs(matrix).max())
        assert f"{len(matrix)} sites and {np.count_nonzero(np.triu(matrix, 1))} bonds" in reading.summary


@pytest.mark.parametrize("digits", ["{:.4f}", "{:.6g}", "{:.5e}"])
def test_rounding_is_mended_and_a_real_fault_is_not(digits):
    rng = np.random.default_rng(2)
    for _ in range(20):
        matrix = rng.uniform(0.2, 2, (6, 6))
        matrix = -(matrix + matrix.T) * (1 + rng.uniform(-1e-6, 1e-6, matrix.shape))
        values = parse_array(table(matrix, digits.format).encode(), "k", "matrix").values
        assert (values == values.T).all() and np.abs(values - matrix).max() < 1e-4
        matrix[1, 4] += 1e-3
        with pytest.raises(FileError, match=r"entry \[1, 4\]"):
            parse_array(table(matrix, digits.format).encode(), "k", "matrix")


def random_wannier(rng):
    """The text of a file, and its matrices H(R)."""
    orbitals, blocks, weights = rng.integers(1, 4), {}, {}
    for dx, dy in itertools.product(range(-2, 3), repeat=2):
        block = (rng.normal(size=(orbitals, orbitals, 2)) @ [1, 1j]).round(3)
        blocks[dx, dy] = block if dx or dy else block + block.conj().T
        blocks[-dx, -dy] = blocks[dx, dy].conj().T
        weights[dx, dy] = weights[-dx, -dy] = rng.integers(1, 5)
    vectors = sorted(blocks)
    lines = [" written on 22Dec2026 at 10:15:00", f"{orbitals:12}", f"{len(vectors):12}"]
    lines += ["".join(f"{weights[r]:5}" for r in vectors[start : start + 15]) for start in (0, 15)]
    for r, n, m in itertools.product(vectors, range(orbitals), range(orbitals)):
        entry = blocks[r][m, n] * weights[r]
        lines.append(f"{r[0]:5}{r[1]:5}{0:5}{m + 1:5}{n + 1:5}{entry.real:12.6f}{entry.imag:12.6f}")
    return "\n".join(lines), blocks


def bloch_matrix(bonds, k):
    matrix = np.zeros((int(bonds[:, :2].real.max()) + 1,) * 2, complex)
    for (a, b, dx, dy), amplitude in zip(bonds[:, :4].real.astype(int), bonds[:, 4], strict=True):
        matrix[a, b] += amplitude * np.exp(1j * (k @ [dx, dy])) / (2 if (a, dx, dy) == (b, 0, 0) else 1)
    return matrix + matrix.conj().T


def test_a_random_unit_cell_is_read_back():
    rng = np.random.default_rng(3)
    for _ in range(8):
        (text, blocks), k = random_wannier(rng), rng.uniform(-3, 3, 2)
        expected = sum(block * np.exp(1j * (k @ r)) for r, block in blocks.items())
        bonds = parse_array(text.encode(), "model.dat", "bonds").values
        named = pd.DataFrame(bonds[:, :4].real.astype(int), columns=["a", "b", "dx", "dy"]).assign(t=bonds[:, 4])
        copies = [saved(np.save, bonds), saved(np.savetxt, bonds), named[["dy", "t", "b", "a", "dx"]].to_csv().encode()]
        for rows in [bonds, *(parse_array(copy, "bonds", "bonds").values for copy in copies)]:
            np.testing.assert_allclose(bloch_matrix(rows, k), expected, atol=1e-12)


@pytest.mark.parametrize(("kind", "names"), [("points", ["x", "y"]), ("curve", ["x", "u"]), ("rows", ["h", "t"])])
def test_random_columns_are_read_back_in_any_order(kind, names):
    rng = np.random.default_rng(4)
    for index, (mark, decimal), order in itertools.product((False, True), (",.", ";,", "\t.", " ."), (1, -1)):
        values = rng.random((rng.integers(2, 8), 2))
        text = pd.DataFrame(values, columns=names)[names[::order]].to_csv(index=index, sep=mark, decimal=decimal)
        np.testing.assert_array_equal(parse_array(text.encode(), "table", kind).values, values)


PIECES = [
    *b'0 1 - . , ; e j i ( ) [ ] { } " # % / | x nan 1e308 99999999999 ``` \xff \xc2\xb2'.split(),
    b" ",
    b"\n",
    b"\t",
]


def damaged(contents, rng):
    contents = bytearray(contents)
    for _ in range(rng.randint(1, 4)):
        start = rng.randint(0, len(contents))
        contents[start : start + rng.choice([0, 0, 1, 1, 5, 40, 10**4])] = rng.choice([b"", *PIECES])
    return bytes(contents)


def values_or_none(contents, kind):
    try:
        return parse_array(contents, "damaged", kind).values
    except FileError:
        return None


def test_a_damaged_table_is_read_or_refused():
    rng, matrix = random.Random(5), random_matrix(np.random.default_rng(5), True).round(8)[:4, :4]
    samples = [written(form, matrix) for form in WRITERS] + [path.read_bytes() for path in (DATA / "inputs").iterdir()]
    samples = sorted(sample for sample in samples if sample.isascii() and b"\0" not in sample)
    for _ in range(1500):
        values = values_or_none(damaged(rng.choice(samples), rng), rng.choice(["matrix", "matrix", *KINDS]))
        assert values is None or np.isfinite(values).all()

    # Damage that leaves every cell as it was must leave the matrix so too.
    texts = [text for form in WRITERS if isinstance(text := WRITERS[form](matrix), str)]
    assert len(texts) > 15
    for text in texts:
        for _ in range(10):
            spoilt = re.sub(r"\r?\n|\Z", lambda _: rng.choice(["\n", " \n", "\r\n", "\n\n", "\r"]), text)
            np.testing.assert_allclose(parse_array(spoilt.encode(), "k", "matrix").values, matrix, atol=1e-12)


@pytest.mark.parametrize("form", ["savetxt", "pandas", "markdown", "edges with a header", "german spreadsheet"])
def test_damage_to_a_comment_changes_nothing(form):
    rng, matrix = random.Random(7), random_matrix(np.random.default_rng(7), True)
    for _ in range(30):
        comment = damaged(b"exported on Monday", rng).replace(b"\n", b"")
        reading = parse_array(b"# It was " + comment + b"\n" + written(form, matrix), "k", "matrix")
        np.testing.assert_allclose(reading.values, matrix, rtol=1e-12)


def test_a_damaged_matlab_file_is_read_or_refused():
    """SciPy's reader alone crashes the interpreter on some of these."""
    rng, matrix = random.Random(6), np.array([[0, 1j], [-1j, 0]])
    matrices = (matrix, matrix.imag**2, matrix)
    samples = [saved(scipy.io.savemat, {"K": k}) for k in (*matrices[:2], scipy.sparse.csc_array(matrix))]
    for sample, expected in zip(samples, matrices, strict=True):
        name = sample.index(b"K", 128)
        for place in [*rng.choices(range(128, len(sample)), k=200), *range(20, 116, 8), name]:
            contents = bytearray(sample)
            is_harmless = place < 116 or place == name  # the header's text, or the variable's name
            contents[place] = ord("x") if is_harmless else rng.choice([0, 8, 255, rng.randrange(256)])
            values = values_or_none(bytes(contents), "matrix")
            if is_harmless or contents == sample:
                np.testing.assert_array_equal(values, expected)
            elif values is not None:
                assert np.isfinite(values).all() and np.allclose(values, values.conj().T)
