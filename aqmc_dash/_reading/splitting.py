"""Cutting text into rows of cells.

`split_cells` is for what people write: comments, Markdown, nested brackets and any delimiter. `rows_of` is for what
programs write for programs: numbers between spaces, with nothing to guess.
"""

import contextlib
import csv
import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from .._errors import FileError
from .numbers import parse_number
from .size_limits import MAX_ENTRIES, MAX_LINES, MAX_SITES

_WIDEST = 2**16
# East Asian keyboards type full-width forms, and word processors turn a minus sign into a dash.
_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans("\u3000\u2013", " -")
_SPREADSHEET_ERROR = r"#(?:N/A|NV\b|[A-Z/0]+[!?]|#{2,}\s*(?:[,;\t]|[-\d]))"  # such as #DIV/0!
# A mark straight after a digit starts no comment: 50% is a percentage, and 1//2 is a fraction in Julia.
_COMMENT = re.compile(rf'(?:^ *"|(?<!#))(?!{_SPREADSHEET_ERROR})#|^\s*"?(?:%|!|//)|\s(?:%|!|//) *(?=[^\W\d])')
_RULE = re.compile(r"[\s|:+]*[-=_]{2,}[-=_\s|:+]*|\s*\|[-:|\s]*|\s*\\(?:begin|end|hline).*|\"?sep=.\"?\W*")
_OPENING = re.compile(r"^ *(?:\w+ *(?:=|<-)\s*)?(?:[\w.]+\(|[A-Z]\w*(?:\{\w+\})?(?=\[))?(?=[\[{]\s*[-+\d.\[{(I])", re.M)
_INNERMOST = re.compile(r"\[([^\[\]]*)\]")
_BARE_COMMA = re.compile(r",(?![^(),]{1,80}\))")  # not the comma of a pair (re, im)
_SPACED_SIGN = re.compile(r"(?<=[\d.])(?: +([+-]) +(?=[\d.(I])|([+-]) +(?=[\d.]{1,30}\*?[ijI]))")  # as in 1 + 2i
_NUMPY_COMPLEX = re.compile(r"(-?\d+\.\d*(?:e[+-]\d+)?) *([+-]\d+\.\d*(?:e[+-]\d+)?j)")  # print pads it: 0. +1.j
_NETWORKX_DATA = re.compile(r"(?m)(?<=\d) \{(?:'\w+': (?:np\.\w+\(([^()]*)\)|([^,{}]*)))?\}$")
_TWO_NAMES = re.compile(r'"?(?:[^\W\d]\w*)?"?,"?[^\W\d]\w*"?')  # a header that shows the commas to separate cells
_BARE_SPACE = re.compile(r"(?<!\s)\s+(?![^()]{0,80}\))")

_FORTRAN_COMMENT = re.compile(r"[!#].*")


class Row(NamedTuple):
    line: int
    cells: list[str]
    blanks: int = 0  # the empty cells that followed these


@dataclass
class Sheet:
    """The rows of a file, and its comments by line number."""

    rows: list[Row] = field(default_factory=list)
    comments: dict[int, str] = field(default_factory=dict)
    delimiter: str = " "


def split_cells(text: str, name: str, pairs_are_rows: bool, one_column: bool) -> Sheet:
    """`pairs_are_rows` reads (1, 2) as a row, not as 1 + 2i. `one_column` says that 0,5 may be a whole row."""
    sheet = Sheet()
    text = _NETWORKX_DATA.sub(r" \1\2", text.translate(_TO_ASCII))  # 0 1 {'weight': -1}
    lines = _without_comments(text, name, sheet.comments)
    pieces = _bracketed_rows("\n".join(lines), name, pairs_are_rows) or list(enumerate(lines, 1))
    pieces = [(number, line) for number, line in pieces if line.strip(' \t,;"')]
    one_column = one_column and not any(_TWO_NAMES.fullmatch(line.strip()) for _, line in pieces[:5])
    sheet.delimiter = _delimiter([line.strip() for _, line in pieces[-200:]], one_column)
    entries = 0
    for number, line in pieces:
        cells = _split(line, sheet.delimiter, f"{name} is unreadable at line {number}")
        entries += len(cells)
        if len(cells) > _WIDEST or entries > MAX_ENTRIES + 8 * MAX_SITES:
            raise FileError(f"{name} is too large at line {number}: the limit is {MAX_SITES} sites.")
        written = len(cells)
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            sheet.rows.append(Row(number, cells, written - len(cells)))
    # A table that does not start in a spreadsheet's first column has empty cells before every row.
    margin = min((next(i for i, cell in enumerate(row.cells) if cell) for row in sheet.rows[-2:]), default=0)
    for row in sheet.rows if margin else ():
        if not any(row.cells[:margin]):
            del row.cells[:margin]
    return sheet


def _without_comments(text: str, name: str, comments: dict[int, str]) -> list[str]:
    """All lines, so that their numbers stay right, with those that hold no data left blank."""
    if text.count("\n") > MAX_LINES:
        raise FileError(f"{name} is too large: it has over {MAX_LINES:,} lines. Save it as a .npy or .npz file.")
    lines = text.split("\n")
    fences = [i for i, line in enumerate(lines) if line.lstrip().startswith(("```", "~~~"))]
    if len(fences) > 2:
        raise FileError(f"{name} is ambiguous at line {fences[2] + 1}: a second code block starts. Keep one.")
    for i, line in enumerate(lines):
        if i in fences or (len(fences) == 2 and not fences[0] < i < fences[1]) or _RULE.fullmatch(line[:500]):
            lines[i] = ""
        elif line.lstrip().startswith("(*") and "*)" in line:  # Mathematica's comments
            comments[i + 1], _, lines[i] = line.lstrip()[2:].partition("*)")
        elif any(mark in line for mark in ("#", "%", "!", "//")) and (mark := _COMMENT.search(line)):
            lines[i] = line[: mark.start()]
            comments[i + 1] = line[mark.end() :]
    return lines


def _bracketed_rows(text: str, name: str, pairs_are_rows: bool) -> list[tuple[int, str]]:
    """The rows of {{0, 1}, {1, 0}}, [[0 1] [1 0]] or [0 1; 1 0] with their lines; nothing for a plain table."""
    if re.search(r"^ *(?:\w+ *= *)?\[?\s{0,80}\(", text, re.M):
        commas = "{1,}" if pairs_are_rows else "{2,}"
        text = re.sub(rf"\(((?:[^(),]{{1,80}},){commas}[^(),]{{1,80}})\)", r"[\1]", text)
    opening = _OPENING.search(text) if "[" in text or "{" in text else None
    if not opening or re.search(r"^[-+\d.,; \t]*\d[,; \t]*$", text[: opening.start()][-2000:], re.M):
        return []
    line = text.count("\n", 0, opening.end()) + 1
    text = re.sub(r"Complex\[([^\[\]]*)\]", r"(\1)", text[opening.end() :]).replace("{", "[").replace("}", "]")
    if text.count("[") != text.count("]") or text.count("[") > MAX_LINES:
        raise FileError(f"{name} is unreadable: the brackets that open at line {line} do not match. Is it cut short?")
    groups = list(_INNERMOST.finditer(text))
    rows = []
    end = 0
    for group in groups:
        _check_between_rows(text[end : group.start()], name, line)
        line += text.count("\n", end, group.start())
        for offset, part in enumerate(_lines_within(group[1], nested=len(groups) > 1)):
            rows += [(line + offset, row) for row in part.split(";")]
        line += group[1].count("\n")
        end = group.end()
    _check_between_rows(text[end:], name, line)
    return rows


def _check_between_rows(text: str, name: str, line: int) -> None:
    if stray := re.search(r"[^\s\[\](),;]+", re.sub(r"dtype=[\w.]+|shape=\([\d, ]+\)", "", text)):
        raise FileError(f"{name} is unreadable after line {line}: {stray[0][:30]!r} stands outside the rows.")


def _lines_within(inside: str, nested: bool) -> list[str]:
    """A single pair of brackets is MATLAB's and Julia's form, in which a semicolon or a new line ends a row."""
    is_wrapped_list = ";" not in inside and re.search(r", *\n", inside)
    if not nested and not is_wrapped_list:
        return inside.split("\n")
    row = inside.replace("\n", " ")
    if nested and "j" in row and not _NUMPY_COMPLEX.sub("", row).strip():
        row = _NUMPY_COMPLEX.sub(r"\1\2", row)
    return [row]


def _delimiter(lines: list[str], one_column: bool) -> str:
    """Taken from the last lines of numbers, since a title or a footnote may hold any punctuation."""
    lines = [line[:2000] for line in lines if re.search(r"\d", line)]
    lines = ([line for line in lines if not re.search(r"[^\W\d]{4}", line)] or lines)[-50:]
    for mark in ";|&\t":
        if 2 * sum(mark in line.rstrip(";") for line in lines) > len(lines):
            return mark
    if one_column and len(lines) > 2 and all(re.fullmatch(r"-?\d+(,\d+)?;*", line) for line in lines):
        before_comma = [line.partition(",")[0] for line in lines]
        if len(set(before_comma)) < len(lines):  # a first column would not repeat, so these are decimal commas
            return ";"
    bare = [re.sub(r'\([^()]*\)|"[^"]*"', "0", line) for line in lines]
    spaced = any(re.search(r"\d +[-+]?\d", line) for line in bare)  # as in 0,5 -1,5
    return "," if any("," in line for line in bare) and not spaced else " "


def _split(line: str, delimiter: str, place: str) -> list[str]:
    line = line.strip(" ").removesuffix("\\\\")  # the end of a row in LaTeX
    if delimiter == "|":
        line = line.strip().removeprefix("|").replace("**", "")
    if delimiter != ";":
        line = line.rstrip("; ")
    if delimiter == " ":
        line = _SPACED_SIGN.sub(r"\1\2", line.replace("\t", " ").strip())
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise FileError(f"{place}: {error}.") from None
    elif "(" in line and delimiter in ", ":
        cells = (_BARE_COMMA if delimiter == "," else _BARE_SPACE).split(line, _WIDEST)
    else:
        cells = line.split(None if delimiter == " " else delimiter, _WIDEST)
    return [cell.strip().strip("'") for cell in cells]


def rows_of(text: str, name: str, start: int = 0) -> list[Row]:
    """The lines from this character on that hold more than a comment."""
    if text.count("\n") > 4 * MAX_LINES:
        raise FileError(f"{name} is too large: it has over {4 * MAX_LINES:,} lines.")
    lines = enumerate(text[start:].split("\n"), text.count("\n", 0, start) + 1)
    rows = (Row(number, _FORTRAN_COMMENT.sub("", line).split(None, MAX_LINES)) for number, line in lines)
    return [row for row in rows if row.cells]


def real_numbers(rows: list[Row], width: int, expected: str, name: str) -> ndarray:
    """[row, column], if each row has so many real numbers."""
    with contextlib.suppress(ValueError):  # the slow way below knows Fortran's exponents, and finds mistakes
        table = np.array([row.cells for row in rows], float).reshape(len(rows), width)
        if np.isfinite(table).all():
            return table
    table = np.zeros((len(rows), width))
    for index, row in enumerate(rows):
        numbers = [parse_number(cell) for cell in row.cells[: width + 1]]
        if len(numbers) != width or any(number is None or number.imag for number in numbers):
            raise FileError(f"{name} is unreadable at line {row.line}: {expected} are expected.")
        table[index] = np.array(numbers).real
    return table
