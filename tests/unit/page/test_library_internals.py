"""The private parts of Panel, Bokeh and HoloViews that we rely on. Those of numba are in test_cache.py."""

import ast

import holoviews as hv
import panel as pn
from bokeh.document import Document
from pyviz_comms import Comm
from support import ROOT

from aqmc_dash._page.host.notebook import CellOutput

OURS = {"_replace", "_asdict", "_fields", "_scripts"}  # of named tuples, and of our own components


def uses_private_parts(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Attribute) and node.attr.startswith("_") and not node.attr.startswith("__"):
            owner = ast.unparse(node.value)
            if node.attr not in OURS and owner not in ("self", "cls", "other"):  # the last is of the same class
                return True
    return False


def test_one_file_of_the_page_touches_private_parts_of_anything():
    files = [path for layer in ("_page", "_figures") for path in (ROOT / "aqmc_dash" / layer).rglob("*.py")]
    assert [path.name for path in files if uses_private_parts(path)] == ["notebook.py"]


def test_panel_still_has_what_a_notebook_cell_needs():
    assert isinstance(pn.extension._loaded, bool)
    assert isinstance(hv.extension._loaded, bool)
    document = Document()
    cell = CellOutput(pn.widgets.Button())
    channel = Comm()
    root = cell.get_root(document, channel)
    assert pn.state._views[root.ref["id"]][2:] == (document, channel)
    assert channel._comm is None
    sheets = [sheet for model in root.references() for sheet in getattr(model, "stylesheets", ())]
    addresses = [sheet.url for sheet in sheets if hasattr(sheet, "url")]
    assert addresses and all(address.startswith("data:") for address in addresses)
    cell._cleanup(root)
