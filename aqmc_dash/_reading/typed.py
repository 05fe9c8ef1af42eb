"""A small array that is typed into a flag, a link or a box. It is taken literally, with no header or labels."""

import json
import re
from typing import Any

from .numbers import parse_number

_CELL = re.compile(r"[^\[\],;\s]+")


def parse_typed(text: str) -> list[Any]:
    """Nested lists from '0 0.5 1', '0 0; 0 1/2' or '[[0, 1j], [-1j, 0]]'. Anything else raises a ValueError."""
    text = text.strip().replace("−", "-")
    if re.search(r"\d,\d", text) and re.search(r"[\d.] +[-+\d.]", text):
        raise ValueError("its commas could be decimal marks")
    if not text.startswith("[") or (";" in text and text.count("[") == 1):
        rows = [f"[{row}]" for row in re.split(r"[;\n]", text.removeprefix("[").removesuffix("]")) if row.strip()]
        text = rows[0] if len(rows) == 1 else f"[{','.join(rows)}]"
    quoted = _CELL.sub(lambda cell: json.dumps(cell[0]), text)
    try:
        return list(numbers_in(json.loads(re.sub(r'(?<=["\]])\s+(?=["\[])', ",", quoted))))
    except (json.JSONDecodeError, RecursionError):
        raise ValueError("its brackets or commas are out of place") from None


def numbers_in(cells: Any) -> Any:
    """Nested lists of text, as numbers."""
    if isinstance(cells, list):
        return [numbers_in(cell) for cell in cells]
    if (number := parse_number(str(cells))) is None:
        raise ValueError(f"{str(cells)[:30]!r} is not a number")
    return number
