"""A file chooser. The browser sends the contents, never a path, and holds back a file that is too large."""

import base64
from collections.abc import Callable
from typing import Any

import param

from ..._errors import FileError
from .native import Native

MAX_UPLOAD_BYTES = 10 * 2**20  # in all; a larger message would make Bokeh close the connection
_LONGEST_NAME = 80  # of a file, as messages repeat it

Files = list[tuple[str, bytes]]  # the name and the contents of each


class FileChooser(Native):  # Bokeh 3.10 does not send the definition of a class named with an underscore
    caption = param.String()
    purpose = param.String()
    several = param.Boolean()
    payload = param.Dict()

    _template = """
        <button id="open" type="button" title="{{ purpose }}" aria-label="{{ purpose }}" onclick="${script('choose')}"
          >{{ caption }}</button>
        <input id="file" type="file" hidden aria-label="{{ purpose }}" onchange="${script('send')}"></input>"""
    _scripts = {
        "render": "file.multiple = data.several",
        "choose": "file.click()",
        "send": f"""
            const picked = [...file.files]
            const fits = picked.reduce((total, one) => total + one.size, 0) <= {MAX_UPLOAD_BYTES}
            const read = (one) => new Promise((resolve) => {{
                if (!fits) return resolve(null)
                const reader = new FileReader()
                reader.onloadend = () => resolve(reader.result?.split(",")[1] ?? "")
                reader.readAsDataURL(one)
            }})
            if (picked.length) Promise.all(picked.map(read)).then((contents) => {{
                data.payload = {{names: picked.map((one) => one.name), contents, at: Date.now()}}
                file.value = ""
            }})""",
    }


def _decoded(payload: dict[str, Any]) -> Files:
    names = [str(name)[:_LONGEST_NAME] for name in payload["names"]]
    contents = [base64.b64decode(text) for text in payload["contents"] if isinstance(text, str)]
    if len(contents) < len(names) or sum(map(len, contents)) > MAX_UPLOAD_BYTES:
        limit = f"the upload limit of {MAX_UPLOAD_BYTES >> 20} MB"
        raise FileError(f"{' with '.join(names)} is past {limit}. Use it from Python.")
    return list(zip(names, contents, strict=True))


def upload_several(
    caption: str, received: Callable[[Files], None], refused: Callable[[Exception], None], purpose: str
) -> FileChooser:
    def arrive(event: param.parameterized.Event) -> None:
        try:
            received(_decoded(event.new))
        except ValueError as error:
            refused(error)

    chooser = FileChooser(caption=caption, purpose=purpose, several=True, margin=4)
    chooser.param.watch(arrive, "payload")
    return chooser


def upload(caption: str, received: Callable[[bytes, str], None], refused: Callable[[Exception], None]) -> FileChooser:
    """For one file at a time."""

    def receive_one(files: Files) -> None:
        ((name, data),) = files
        received(data, name)

    chooser = upload_several(caption, receive_one, refused, caption)
    chooser.several = False
    return chooser
