"""Every column and index of a table is used, or named in a refusal."""

import itertools
import re
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from support import DATA

import aqmc_dash as aq
from aqmc_dash._cli.commands import main
from aqmc_dash._model.currents import why_no_currents
from aqmc_dash._page.state.form import Form
from aqmc_dash._parameters import model_of, parse_files

INPUTS = DATA / "inputs"
FREE = {"U": 0, "mu": 0, "beta": 2, "method": "dqmc", "dtau": 0.1}
OPEN = {"boundary_x": "open", "boundary_y": "open"}
CHAIN = {"nx": 4, "ny": 1}
TILT = [0, 0, 1, 1, 2, 2]
REFUSAL = (aq.FileError, aq.ParameterError)


def chain_matrix(rng, sites=5):
    upper = np.diag(rng.normal(size=sites - 1) + 1j * rng.normal(size=sites - 1), 1)
    return upper + upper.conj().T + np.diag(rng.normal(size=sites))


def tables(rng):
    """A parameter, the settings beside it, its value, its table, and whether the rows need an index to be placed."""
    v = rng.uniform(0.1, 2, (2, 12))
    x, y, orbital = np.indices((3, 2, 2)).reshape(3, -1)
    honeycomb = {"lattice": "honeycomb", "nx": 3, "ny": 2, **OPEN}
    cartesian = {"x": 2.46 * (x + y / 2 + orbital / 2), "y": 2.46 * 0.75**0.5 * (y + orbital / 3)}
    k = chain_matrix(rng)
    i, j = np.nonzero(np.triu(k))
    edges = {"i": i, "j": j, "re": k[i, j].real, "im": k[i, j].imag}
    points = rng.permutation(np.indices((3, 2)).reshape(2, -1).T)
    cluster = {"hopping": chain_matrix(rng, 6), "positions": points}
    cube = dict(zip("xyz", np.indices((3, 2, 2)).reshape(3, -1), strict=True))
    steps = np.c_[v[0, :4], [*v[1, :3], 0]]
    ramp = np.c_[[0, 0.2, 0.7, 1], v[0, :4]]
    bonds = np.array([[0, 1, 0, 0, -v[0, 0]], [0, 1, -1, 0, -v[0, 1]], [1, 1, 0, 1, v[0, 2]]])
    return [
        ("potential", honeycomb, v[0], {"potential": v[0]}, True),
        ("potential", honeycomb, v, {"up": v[0], "down": v[1]}, True),
        ("potential", honeycomb, v, {"x": x, "y": y, "orbital": orbital, "V_up": v[0], "V_dn": v[1]}, False),
        ("potential", honeycomb, v[0], {**cartesian, "onsite": v[0]}, False),
        ("potential", cluster, v[0, :6], {"x": points[:, 0], "y": points[:, 1], "V": v[0, :6]}, False),
        ("potential", {"lattice": "cubic", "nx": 3, "ny": 2, "nz": 2, **OPEN}, v[0], {**cube, "V": v[0]}, False),
        ("u_scale", honeycomb, v[0], {"u_scale": v[0]}, True),
        ("u_scale", honeycomb, v[0], {"x": x + 1, "y": y + 1, "orbital": orbital + 1, "u_scale": v[0]}, False),
        ("positions", {"hopping": k}, v[:, :5].T, {"x": v[0, :5], "y": v[1, :5]}, True),
        ("orbitals", {"bonds": bonds}, v[:, :3].T, {"x": v[0, :3], "y": v[1, :3]}, True),
        ("steps", {"method": "variational", "density": 0.625}, steps, {"h": steps[:, 0], "t": steps[:, 1]}, True),
        ("ramp_table", {}, ramp[:, 1], {"u": ramp[:, 1]}, True),
        ("ramp_table", {}, ramp, {"x": ramp[:, 0], "u": ramp[:, 1]}, False),
        ("hopping", {}, k, edges, False),
        ("trial_matrix", {"nx": 5, "ny": 1, "beta_trial": 1}, k, edges, False),
        ("bonds", {}, bonds, dict(zip(["a", "b", "dx", "dy", "amplitude"], bonds.T, strict=True)), False),
    ]


def shuffled(columns, needs_index, rng):
    """Its rows and columns in any order, with an index that counts from 0 or 1, and may be a column."""
    frame = pd.DataFrame(columns)
    frame.index += rng.integers(2)
    frame = frame.iloc[rng.permutation(len(frame))]
    if needs_index and rng.random() < 0.5:
        frame = frame.rename_axis(rng.choice(["site", "index", "Site number"]).item()).reset_index()
    elif not needs_index and rng.random() < 0.5:
        frame = frame.reset_index(drop=True)
    return frame.iloc[:, rng.permutation(frame.shape[1])]


def routes(name, frame, folder):
    """The frame itself, and the files that people make of it."""
    has_index = not frame.index.equals(pd.RangeIndex(len(frame))) or frame.shape[1] == 1
    spaced = frame.reset_index() if has_index else frame
    texts = [
        frame.to_csv(),
        frame.to_csv(index=has_index, sep=";", decimal=","),
        frame.to_csv(index=has_index, index_label=False, sep="\t"),
        "# " + spaced.rename(columns=lambda column: column.replace(" ", "_")).to_csv(index=False, sep=" "),
    ]
    yield lambda: frame
    for number, text in enumerate(texts):
        (path := folder / f"{number}.txt").write_text(text)
        yield lambda path=path: path
    yield lambda: parse_files(name, [("upload.csv", texts[0].encode())])


def value_of(name, beside, given):
    value = getattr(aq.Parameters(**beside, **{name: given}), name)
    return np.array(sorted(value.tolist())) if name == "bonds" else value


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(4))
def test_shuffling_changes_nothing_and_a_further_column_is_named(seed, tmp_path):
    rng = np.random.default_rng(seed)
    for name, beside, value, columns, needs_index in tables(rng):
        expected = value_of(name, beside, value)
        frame = shuffled(columns, needs_index, rng)
        for route in routes(name, frame, tmp_path):
            np.testing.assert_allclose(value_of(name, beside, route()), expected, rtol=1e-14)

        extra = rng.choice(["charge", "spin", "error", "mu"]).item()
        cells = [rng.random(len(frame)), np.arange(len(frame)), rng.choice(["up", "down"], len(frame))]
        frame.insert(int(rng.integers(frame.shape[1] + 1)), extra, cells[rng.integers(3)])
        for route in routes(name, frame, tmp_path):
            with pytest.raises(REFUSAL, match=f"column {extra}"):
                value_of(name, beside, route())
        for route in routes(name, frame.rename(columns={extra: "comment"}), tmp_path):
            np.testing.assert_allclose(value_of(name, beside, route()), expected, rtol=1e-14)


@pytest.mark.parametrize("labels", [[0, 1, 2, 4], [0, 1, 1, 2], [5, 3, 4, 2], list("BADC"), [0.5, 1.5, 2.5, 3.5]])
def test_an_index_that_does_not_number_the_rows_is_named(labels, tmp_path):
    for index_name, called in ((None, "index"), ("site", "column site")):
        frame = pd.DataFrame({"potential": [0.1, 0.9, -0.7, 0.3]}, pd.Index(labels, name=index_name))
        frame.to_csv(tmp_path / "v.csv")
        for given in (frame, frame.potential, frame.potential.rename(None), tmp_path / "v.csv"):
            with pytest.raises(REFUSAL, match=f"its {called} .* does not number"):
                aq.Parameters(**CHAIN, potential=given)


@pytest.mark.parametrize("label", [int, lambda site: site + 1, lambda site: 10 * site, "site{}".format])
def test_the_labels_of_a_matrix_order_its_sites(label, tmp_path):
    rng = np.random.default_rng(0)
    for sites in (3, 4, 5, 11):
        k = chain_matrix(rng, sites)
        labels = [label(site) for site in range(sites)]
        frame = pd.DataFrame(k, labels, labels).iloc[rng.permutation(sites), rng.permutation(sites)]
        frame.to_csv(tmp_path / "k.csv")
        for given in (frame, xr.DataArray(frame), tmp_path / "k.csv"):
            np.testing.assert_array_equal(aq.Parameters(hopping=given).hopping, k)


def test_labelled_objects_are_placed_by_their_labels():
    v = np.arange(6.0) / 7
    series = pd.Series(v).iloc[[3, 0, 5, 1, 2, 4]]
    grid = xr.DataArray(v.reshape(3, 2), dims=("x", "y"))
    by_spin = xr.DataArray([-v, v], {"spin": ["down", "up"]}, ("spin", "site"))
    scattered = xr.DataArray(v[::-1], {"x": ("row", [2, 2, 1, 1, 0, 0]), "y": ("row", [1, 0] * 3)}, "row")
    alike = [series, xr.DataArray(series), grid, grid.T, grid.to_series()[::-1], grid.T.to_pandas(), scattered]
    for given, expected in [
        *((one, v) for one in alike),
        *((one, [v, -v]) for one in ([series, -series], [grid.T, -grid], by_spin, by_spin.T, by_spin.to_pandas())),
    ]:
        np.testing.assert_array_equal(aq.Parameters(nx=3, ny=2, potential=given).potential, expected)
    assert aq.Parameters(ramp_table=pd.Series([0, 0.8, 1], [0, 0.25, 1])).ramp_table[1].tolist() == [0.25, 0.8]
    with pytest.raises(aq.ParameterError, match="an index of their own"):
        aq.Parameters(bonds=[[0, 1, 0, 0, -1]], orbitals=[series[:2], series[:2]])


@pytest.mark.filterwarnings("error")
def test_the_sample_potentials(tmp_path):
    p = aq.Parameters(nx=3, ny=2, **OPEN, **FREE, potential=INPUTS / "tilt_x_fastest.csv")
    assert p.potential.tolist() == TILT
    assert aq.run(p, progress=False).energy.item() == pytest.approx(-0.4966, abs=5e-5)
    for given in (INPUTS / "sorted_pandas.csv", pd.read_csv(INPUTS / "sorted_pandas.csv", index_col=0)):
        assert aq.Parameters(**CHAIN, potential=given).potential.tolist() == [0.1, 0.9, -0.7, 0.3]
    well = (INPUTS / "well_x_V.dat").read_text()
    rows = well.partition("\n")[2].replace(" ", ",")
    spaced = well.replace("# x V(x)", "x onsite energy")
    for text in (well, f"x,V_ext\n{rows}", f"x,onsite energy\n{rows}", f"# x (nm), U (eV)\n{rows}", spaced):
        (tmp_path / "well").write_text(text)
        assert aq.Parameters(**CHAIN, potential=tmp_path / "well").potential.tolist() == [0.9, 0.1, 0.1, 0.9]


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("potential", (INPUTS / "blank_column.csv").read_text(), "column potential is empty"),
        ("potential", "# site V\n0\n1\n2\n3", "column V is empty"),
        ("potential", ",foo\n0,\n1,\n2,\n3,", "column foo is empty"),
        ("potential", "0,\n1,\n2,\n3,", "column 2 is empty"),
        ("potential", "site,V\n,0.1\n,0.2\n,0.3\n,0.4", "one of site, V is empty"),
        ("potential", "site\n0\n1\n2\n3", "no column named potential, but only site"),
        ("potential", "-1.5 0.9\n-0.5 0.1\n0.5 0.1\n1.5 0.9", "column 1 could be the number or the x of a site"),
        ("potential", "0 0 0.9\n1 0 0.1\n2 0 0.1\n3 0 0.9", "(x, y, potential)"),
        ("potential", "r,phi\n0.3,1\n0.1,2\n0.7,3\n0.2,4", "column r and a column phi"),
        ("potential", "# radius height\n0.3 1\n0.1 2\n0.7 3\n0.2 4", "column radius and a column height"),
        ("potential", "x,V,\n0,1,7\n1,2,7\n2,3,8\n3,4,9", "column 3, which has no use"),
        ("potential", "site,up,down\n0,,1\n1,,2\n2,,3\n3,,4", "column up is empty"),
        ("potential", "x,y\n0,0\n1,0\n0,1\n1,1", "no column named potential"),
        ("trial_matrix", "i,j,t\n0,1,\n1,2,-1\n2,3,-1\n3,0,-1", "line 2: cell 3 is empty"),
        ("trial_matrix", "# i j t\n0 1 -1 0.5\n1 2 -1 0.5\n2 3 -1 0.5\n3 0 -1 0.5", "Name column 4 too"),
        ("potential", "site,mu\n0,1\n1,2\n2,3\n3,4", "column mu"),
        ("potential", "V_up\n1\n2\n3\n4", "spin up only"),
        ("potential", "x,V\n0,1\n1,2\n2,3\n5,4", "columns x of potential do not name each site"),
        ("potential", "x,y,V\n0,0,1\n0,1,2\n1,0,3\n1,1,4", "columns x, y of potential do not name each site"),
        ("potential", "site,x,V\n1,0,1\n0,1,2\n2,2,3\n3,3,4", "columns x, site of potential disagree"),
        ("potential", "site,V\n0,1,5\n1,2,6\n2,3,7\n3,5,9\n3,5,9", "Name column 3 too"),
        ("trial_matrix", "# i j t V\n0 1 -1 0.5\n1 2 -1 0.5\n2 3 -1 0.5", "column V"),
        ("trial_matrix", "t,p,q\n1,0,1\n1,1,2\n1,2,3\n1,3,0", "column p and a column q"),
        ("trial_matrix", "up 0 1 -1\nup 1 2 -1\ndown 2 3 -1\nup 3 0 -1", "index of words"),
    ],
)
def test_what_has_no_certain_use_is_named(name, text, words, tmp_path):
    (tmp_path / "table").write_text(text)
    with pytest.raises(REFUSAL, match=re.escape(words)):
        aq.Parameters(**CHAIN, **{name: tmp_path / "table"})


def test_coordinates_hold_when_the_lattice_changes():
    p = aq.Parameters(nx=3, ny=2, **OPEN, **FREE, potential=INPUTS / "tilt_x_fastest.csv")
    assert p.replace(U=1).potential.tolist() == TILT
    with pytest.raises(aq.ParameterError, match="columns x, y"):
        p.replace(nx=2, ny=3)
    with pytest.raises(aq.ParameterError, match="columns x, y"):
        aq.scan(p, contender={"tilted": {"potential": INPUTS / "tilt_x_fastest.csv"}})
    assert p.replace(nx=2, ny=3, potential=TILT).potential.tolist() == TILT
    p.potential = pd.read_csv(INPUTS / "tilt_x_fastest.csv")
    p.nx, p.ny = 2, 3
    with pytest.raises(aq.ParameterError, match="columns x, y"):
        aq.run(p)


def test_coordinates_hold_in_the_page_and_in_flags(tmp_path):
    form = Form(aq.Parameters(hopping=np.eye(3), positions=[[2, 0], [0, 0], [1, 0]]))
    form.take_reading("potential", parse_files("potential", [("v.csv", b"x,V\n0,5\n1,6\n2,7")]))
    assert form.p.potential.tolist() == [7, 5, 6]
    form.edit({"positions": "0 0; 0 1; 0 2"})
    assert "columns x" in str(form.error)

    (tmp_path / "run.toml").write_text("nx = 3\nny = 2\nU = 0\nmu = 0")
    flags = ["--potential", str(INPUTS / "tilt_x_fastest.csv"), "--quiet"]
    assert main(["run", str(tmp_path / "run.toml"), "-o", str(tmp_path / "out.nc"), *flags]) == 0
    assert aq.parameters_of(aq.load(tmp_path / "out.nc")).potential.tolist() == TILT


# A hopping matrix does not say which of its bonds cross a boundary.


def test_the_sample_ring_has_no_currents_and_says_why():
    result = aq.run(aq.Parameters(hopping=INPUTS / "ring6_trans.def", dynamics=True, **FREE), progress=False)
    assert "kinetic_energy_x" not in result and "green_tau" in result
    assert "No currents are measured, because the bond from site 0 to site 5" in result.remarks.item()
    as_cell = aq.run(aq.Parameters(nx=6, ny=1, dynamics=True, **FREE), progress=False)
    assert as_cell.kinetic_energy_x.item() == pytest.approx(-1.1504, abs=5e-5)


@pytest.mark.parametrize("lattice", ["square", "triangular", "honeycomb", "kagome"])
def test_a_matrix_has_currents_only_where_its_bonds_are_known(lattice):
    for nx, ny, boundary, unit in itertools.product((3, 4), (1, 3), ("open", "periodic"), (0.3, 1, 2.5)):
        with warnings.catch_warnings(action="ignore"):
            built = model_of(aq.Parameters(lattice=lattice, nx=nx, ny=ny, boundary_x=boundary, boundary_y="open"))
        p = aq.Parameters(hopping=built.lattice.hopping[0], positions=unit * built.lattice.positions)
        assert bool(why_no_currents(model_of(p).geometry)) == (boundary == "periodic")
