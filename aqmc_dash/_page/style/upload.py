"""A file chooser. The browser sends the contents, never a path, and holds back a file that is too large."""

import base64
import binascii
from collections.abc import Callable

import param
from panel.reactive import ReactiveHTML

from ..._errors import FileError
from .sheets import FOCUS_CSS
from .theme import FONT, INK

MAX_UPLOAD_BYTES = 10 * 2**20  # a larger message would make Bokeh close the connection


class FileChooser(ReactiveHTML):  # Bokeh 3.10 does not send the definition of a class named with an underscore
    caption = param.String()
    purpose = param.String()
    payload = param.Dict()

    _template = """
        <button id="open" type="button" title="{{ purpose }}" onclick="${script('choose')}">{{ caption }}</button>
        <input id="file" type="file" hidden aria-label="{{ purpose }}" onchange="${script('send')}"></input>"""
    _scripts = {
        "choose": "file.click()",
        "send": f"""
            const picked = file.files[0]
            if (!picked) return
            const send = (contents) => {{
                data.payload = {{name: picked.name, contents, at: Date.now()}}
                file.value = ""
            }}
            if (picked.size > {MAX_UPLOAD_BYTES}) return send(null)
            const reader = new FileReader()
            reader.onload = () => send(reader.result.split(",")[1] ?? "")
            reader.readAsDataURL(picked)""",
    }


_CSS = f"""button {{ font: 500 13px {FONT}; color: {INK}; background: white; border: 1px solid #cdd5dd;
border-radius: 6px; padding: 6px 10px; cursor: pointer; white-space: nowrap; }}"""


def upload(
    caption: str, received: Callable[[bytes, str], None], refused: Callable[[Exception], None], purpose: str = ""
) -> FileChooser:
    def arrive(event: param.parameterized.Event) -> None:
        name, contents = str(event.new.get("name"))[:80], event.new.get("contents")
        try:
            if not isinstance(contents, str) or len(contents) > MAX_UPLOAD_BYTES * 4 / 3 + 4:
                raise FileError(f"{name} is past the upload limit of {MAX_UPLOAD_BYTES >> 20} MB. Use it from Python.")
            received(base64.b64decode(contents), name)
        except (ValueError, binascii.Error) as error:
            refused(error)

    chooser = FileChooser(caption=caption, purpose=purpose or caption, stylesheets=[_CSS, FOCUS_CSS], margin=(4, 4))
    chooser.param.watch(arrive, "payload")
    return chooser
