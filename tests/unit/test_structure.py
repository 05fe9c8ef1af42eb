"""The shape of the source: names that are unique, imports without circles, and a seam for methods."""

import ast
import graphlib
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import grimp
import numpy as np
from support import ROOT

import aqmc_dash as aq
from aqmc_dash._analysis.jackknife import resample, value_and_error
from aqmc_dash._analysis.table import Table
from aqmc_dash._methods.method import Method
from aqmc_dash._methods.point import Point
from aqmc_dash._methods.registry import METHODS
from aqmc_dash._methods.stage import SAMPLE, Measurement
from aqmc_dash._model.ansatz import ANSATZ_OF
from aqmc_dash._work.jobs import Call

SOURCES = sorted((ROOT / "aqmc_dash").rglob("*.py"))


def repeated(names):
    return [name for name, count in Counter(names).items() if count > 1]


def test_no_two_files_or_classes_share_a_name():
    assert repeated(path.name for path in SOURCES) == ["__init__.py"]
    statements = (node for path in SOURCES for node in ast.parse(path.read_bytes()).body)
    assert repeated(node.name for node in statements if isinstance(node, ast.ClassDef)) == []


def test_no_import_leads_back_to_itself():
    graph = grimp.build_graph("aqmc_dash", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    assert len(list(graphlib.TopologicalSorter(imports).static_order())) == len(SOURCES)


def test_every_method_has_an_ansatz():
    assert METHODS.keys() == ANSATZ_OF.keys()


class Drawn(NamedTuple):
    value: float
    seconds: float


def draw(mean, seed, count):
    began = time.thread_time()
    return Drawn(np.random.default_rng([seed, count]).normal(mean), time.thread_time() - began)


class Draws(Measurement):
    """Gaussian numbers around U. It has no chain, field or schedule."""

    sampled_seconds = 0.0
    has_measured = property(lambda self: bool(self.values))

    def __init__(self, target):
        self.target = target
        self.values = ()
        self._streams = {(target.p.seed, 0)}

    @property
    def streams(self):
        return self._streams

    @staticmethod
    def blank(target):
        return Draws(target).estimates()

    def waiting(self):
        return [0] * (len(self.values) < self.target.p.sweeps)

    def job(self, index, seconds):
        return Call(draw, (self.target.p.U, self.target.p.seed, len(self.values)))

    def absorb(self, index, outcome):
        self.values = (*self.values, outcome.value)

    def result(self):
        return self.values

    def put(self, table):
        table.put("bins", self.values, "bin")

    def restore(self, saved):
        self.values = tuple(saved.bins.values)

    def restore_seconds(self, seconds):
        self.sampled_seconds = seconds

    def join(self, others):
        for other in others:
            self.values += other.values
            self._streams |= other.streams

    @np.errstate(invalid="ignore")
    def _samples(self):
        return resample(np.array(self.values)) / resample(np.ones(len(self.values)))

    def estimates(self):
        table = Table()
        table.put_estimate("energy", value_and_error(self._samples()))
        table.put_estimate("sign", (1.0, 0.0))
        for name, value in {"warnings": "", "provisional": False, "sign_lost": False, "bin_sweeps": 1}.items():
            table.put(name, value)
        return table

    def resampled(self, names, width, most_bins):
        table = Table()
        table.put("energy", self._samples(), SAMPLE)
        return table

    def error(self):
        return np.nan

    def shortfall(self, table):
        return ""


class Drawing(Method):
    def point(self, target):
        return Point(target, [Draws])

    def engines(self, target):
        return ()

    def work(self, p):
        return 0.0

    job_work = held_bytes = worker_bytes = work


def test_a_method_that_shares_nothing_with_ours_is_scanned_stored_resumed_merged_and_resampled(monkeypatch, tmp_path):
    monkeypatch.setitem(METHODS, "projector", Drawing())
    p = aq.Parameters(method="projector", sweeps=50)
    with ThreadPoolExecutor(1) as executor:
        options = {"executor": executor, "progress": False}
        aq.scan(p.replace(sweeps=20), U=[2, 5], output=tmp_path / "scan.nc", **options)
        resumed = aq.resume(tmp_path / "scan.nc", sweeps=50, **options)
        whole, other = (aq.scan(p.replace(seed=seed), U=[2, 5], **options) for seed in (p.seed, 7))
    np.testing.assert_array_equal(resumed.energy, whole.energy)
    merged = aq.merge([whole, other])
    assert merged.sizes["bin"] == 100 and (merged.energy_err < 0.13).all()
    assert (abs(merged.energy - merged.U) < 4 * merged.energy_err).all()
    doubled = aq.estimate(whole, lambda result: 2 * result.energy)
    np.testing.assert_allclose(doubled.value_err, 2 * whole.energy_err)
