"""What a live page needs in a notebook, and Panel does not give. It alone uses private parts of Panel."""

import base64
import sys
from collections.abc import Callable
from typing import Any

import panel as pn
from bokeh.models import ImportedStyleSheet
from panel.io.resources import CDN_DIST, DIST_DIR, LOCAL_DIST
from panel.io.state import set_curdoc


def kernel() -> Any:
    """The IPython shell, if this is a notebook."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell if hasattr(shell, "kernel") else None


def prepare_cell(close: Callable[[], None]) -> None:
    """Load Panel's scripts from disk, and call `close` when this cell is run again."""
    if not pn.extension._loaded:
        pn.extension(inline=True)
    shell = kernel()
    cell = shell.get_parent().get("metadata", {}).get("cellId")

    def before_cell(info: Any) -> None:
        if getattr(info, "cell_id", None) == cell:
            close()
            shell.events.unregister("pre_run_cell", before_cell)

    if cell:
        shell.events.register("pre_run_cell", before_cell)


class CellOutput(pn.Column):
    """Even with inline=True, Panel fetches its style sheets from a CDN. This fills its cache of them first."""

    def _get_model(self, doc: Any, *arguments: Any, **keywords: Any) -> Any:
        cache = pn.state._stylesheets.setdefault(doc, {})
        for path in (*DIST_DIR.glob("css/*.css"), *DIST_DIR.glob("bundled/theme/*.css")):
            sheet = ImportedStyleSheet(url=f"data:text/css;base64,{base64.b64encode(path.read_bytes()).decode()}")
            for root in (CDN_DIST, LOCAL_DIST):
                url = root + path.relative_to(DIST_DIR).as_posix()
                cache[url] = cache[f"{url}?v={pn.__version__}"] = sheet
        with set_curdoc(doc):
            return super()._get_model(doc, *arguments, **keywords)

    def refresh(self, redraw: Callable[[], None]) -> None:
        """Not before the browser listens, as Panel would hold the messages back and send them out of order."""
        for ref in list(self._models):
            _, _, document, channel = pn.state._views.get(ref, (None,) * 4)
            if document is not None and channel is None:  # as in VS Code, where jupyter_bokeh sends every change
                with set_curdoc(document):
                    redraw()
            elif channel and channel._comm:
                with set_curdoc(document):
                    redraw()
                pn.io.push_notebook(self)  # Panel sends its own changes, but not those of Bokeh's models
