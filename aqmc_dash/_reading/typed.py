"""A small array that is typed into a flag, a link or a box. It is taken literally, with no header or labels."""

import json
import re
from typing import Any

from .numbers import parse_number

_CELL = re.compile(r"[^\[\],;\s]+")
_WORD = re.compile(r"[^\[\],;\s]+(?:,[^\[\],;\s]+)+")  # cells with only commas between them


class AmbiguousComma(ValueError):
    """The text holds numbers, but other ones if its commas are decimal marks."""


def parse_typed(text: str) -> list[Any]:
    """Nested lists from '0 0.5 1', '0 0; 0 1/2' or '[[0, 1j], [-1j, 0]]'. Anything else raises a ValueError."""
    text = text.strip().replace("−", "-")
    if _may_have_decimal_commas(text):
        remedy = "write 0.5 for one number and 0 5 for two"
        raise AmbiguousComma(f"its commas could be decimal marks, as in 0,5, so {remedy}")
    if not text.startswith("[") or (";" in text and text.count("[") == 1):
        rows = [f"[{row}]" for row in re.split(r"[;\n]", text.removeprefix("[").removesuffix("]")) if row.strip()]
        text = rows[0] if len(rows) == 1 else f"[{','.join(rows)}]"
    quoted = _CELL.sub(lambda cell: json.dumps(cell[0]), text)
    try:
        return list(numbers_in(json.loads(re.sub(r'(?<=["\]])\s+(?=["\[])', ",", quoted))))
    except (json.JSONDecodeError, RecursionError):
        raise ValueError("its brackets or commas are out of place") from None


def _may_have_decimal_commas(text: str) -> bool:
    """Commas separate cells in a list such as [0,5], and wherever one cannot be a decimal mark, as in 0,0.5,1."""
    if not re.search(r"\d,\d", text):
        return False
    has_leading_zero = re.search(r"\d,0\d", text)  # as in 0,05 or 1,000
    has_spaced_cells = re.search(r"[\d.] +[-+\d.]", text)
    if has_leading_zero or has_spaced_cells:
        return True
    is_plain_list = text.startswith("[") and not re.search(r"\d,\s", text)
    return not is_plain_list and all(parse_number(word) is not None for word in _WORD.findall(text))


def numbers_in(cells: Any) -> Any:
    """Nested lists of text, as numbers."""
    if isinstance(cells, list):
        return [numbers_in(cell) for cell in cells]
    if (number := parse_number(str(cells))) is None:
        raise ValueError(f"{str(cells)[:30]!r} is not a number")
    return number
