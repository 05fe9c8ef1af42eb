"""What a file says about itself: the names of its columns, and a comment that declares its format."""

import itertools
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from .._errors import FileError
from .numbers import parse_number
from .text_table import TextTable, counts, counts_in_any_order

# Roles that a column may have in any table.
UNNAMED_INDEX = "the unnamed index"
INDEX = "the index"
NAME = "a name"
COMMENT = "a comment"
_ANY_TABLE = {
    INDEX: r"index|idx|id|number|no",
    NAME: r"(site|orbital|atom|bond)?(name|label)s?",
    COMMENT: r"(comment|remark|note|description)s?",
}
_NUMBERED = re.compile(r"(?:v|x|c|var|col|column|field|unnamed)?[\W_]*(\d{1,6})", re.I)  # as programs make names up
_SYMBOL = re.compile(r"[^\W\d]\w{0,2}|\w+_\w+")
_SENTENCE = re.compile(r"[A-Z][a-z]+( [a-z]+)+")
_UNIT = re.compile(r"\(.*?\)|\[.*?\]")
_LINES_TRIED = 5  # of each kind above the table, nearest first
_DECLARATION = re.compile(r"""^[ \t"]*[#%!]+ *format *[:=] *([a-z][-a-z ,;+&]*)""", re.I | re.M)


def declared_formats(text: str) -> set[str]:
    """What comments such as '# format: edge list' or '# format: spinors, one layer' say."""
    stated = ",".join(_DECLARATION.findall(text)).lower().replace("labeled", "labelled")
    return {" ".join(words.replace("-", " ").split()) for words in re.split(r"[,;+&]|\band\b", stated)}


def ambiguous(name: str, readings: Mapping[str, str]) -> FileError:
    """`readings` describes each format that the file could have."""
    ways = " or as ".join(readings.values())
    lines = " or ".join(f"'# format: {choice}'" for choice in readings)
    return FileError(f"{name} is ambiguous: it could be read as {ways}. To choose, add {lines} as its first line.")


class Header(NamedTuple):
    """The name and the role of every column. A name may be empty, and a role is None if the name is not known."""

    names: list[str]
    roles: list[str | None]

    @property
    def columns(self) -> dict[str, int]:
        return {role: column for column, role in enumerate(self.roles) if role}

    @property
    def unknown(self) -> list[int]:
        return [column for column, role in enumerate(self.roles) if not role]

    @property
    def is_plainly_one(self) -> bool:
        """Whether it is a header, and no sentence that has a word for each column by chance."""
        known = [name for name, role in zip(self.names, self.roles, strict=True) if role]
        is_no_chance = len(known) > 1 or any(map(_SYMBOL.fullmatch, known))
        return not self.unknown or (2 * len(known) >= len(self.names) and is_no_chance)

    def called(self, column: int) -> str:
        """For messages, such as "column x" or "column 3"."""
        name = self.names[column][:30]
        if self.roles[column] == UNNAMED_INDEX:
            return "index"
        return f"column {name if name.isidentifier() else repr(name) if name else column + 1}"

    def anonymous(self) -> list[int] | None:
        """The unknown columns in order, if they have no names, or only ones such as 0, 1 or V1, V2."""
        names = [self.names[column] for column in self.unknown]
        if not any(names):
            return self.unknown
        numbers = [int(found[1]) if (found := _NUMBERED.fullmatch(name)) else None for name in names]
        if not counts_in_any_order(numbers):
            return None
        return [column for _, column in sorted(zip(numbers, self.unknown, strict=True))]


def header_of(table: TextTable, patterns: Mapping[str, str]) -> Header:
    """From the line above the table that has the most known names. `patterns` has those of each role."""
    patterns = {**patterns, **_ANY_TABLE}
    fitting = [*_header_lines(table, patterns), *_header_comments(table, patterns)]
    if not fitting:
        _check_width(table, patterns)
    header = max(fitting, key=lambda one: len(one.columns), default=_header([""] * table.width, patterns))
    names, roles = header
    if (table.labelled or (table.width > 1 and any(names))) and re.fullmatch(r"(Unnamed.*)?", names[0]):
        roles[0] = UNNAMED_INDEX
    for column, name in enumerate(names):
        if not is_remark(name) and not any(row.cells[column] for row in table.rows):
            raise FileError(
                f"{table.name} is unreadable: its {header.called(column)} is empty. Fill it in, or delete it."
            )
    return header


def _header(names: list[str], patterns: Mapping[str, str]) -> Header:
    return Header(names, [role_of(name, patterns) for name in names])


def _in_phrases(words: list[str], patterns: Mapping[str, str], width: int) -> Header:
    """Where there are too many words, neighbours that mean the same are one name, such as 'onsite energy'."""
    if len(words) > width:
        groups = itertools.groupby(words, lambda word: role_of(word, patterns) or object())
        words = [" ".join(group) for _, group in groups]
    return _header(words, patterns)


def _header_lines(table: TextTable, patterns: Mapping[str, str]) -> Iterator[Header]:
    is_spaced = table.delimiter == " "
    for distance, cells in enumerate(table.headers[:_LINES_TRIED]):
        if len(cells) != table.width:  # names that are separated by spaces may have their units between them
            cells = [re.sub(r"\s+[(\[].*", "", cell) for cell in cells if cell[:1] not in ("(", "[")]
        if table.rows[0].blanks and all(map(is_remark, cells[table.width :])):
            cells = cells[: table.width]  # nobody has written a comment yet
        header = _in_phrases(cells, patterns, table.width) if is_spaced else _header(cells, patterns)
        if is_spaced and _SENTENCE.fullmatch(" ".join(cells)[:200]):
            is_header = header.is_plainly_one
        else:
            is_header = bool(header.columns) or (not distance and all(cells[1:]))
        if is_header and len(header.names) == table.width:
            yield header


def _header_comments(table: TextTable, patterns: Mapping[str, str]) -> Iterator[Header]:
    """A comment is a header if it has known names, or else only symbols."""
    for distance, words in enumerate(_words_of_comments(table)):
        header = _in_phrases(words, patterns, table.width)
        has_repeats = len(header.columns) + len(header.unknown) < table.width
        if len(header.names) != table.width or has_repeats or not all(word[0].isalpha() for word in words):
            continue
        if header.is_plainly_one or (not distance and all(map(_SYMBOL.fullmatch, words))):
            yield header


def _words_of_comments(table: TextTable) -> Iterator[list[str]]:
    for comment in table.comments[:_LINES_TRIED]:
        if not comment.startswith((" name:", " format:")):  # Octave's name of a variable, and our declaration
            text = _UNIT.sub("", comment[:500].rpartition(":")[2]).replace('"', "").strip()
            phrases = [phrase.strip() for phrase in re.split(r"[,;|\t]|  ", text) if phrase.strip()]
            yield phrases if len(phrases) == table.width > 1 else re.findall(r"[^\s,;|]+", text)


def words_above(table: TextTable) -> list[str]:
    """Those of the nearest title, or else of the nearest comment."""
    return list(filter(None, table.headers[0])) if table.headers else next(_words_of_comments(table), [])


def _check_width(table: TextTable, patterns: Mapping[str, str]) -> None:
    """Refuse a header with too many or too few names, which would otherwise be skipped as a title."""
    has_blanks = all(row.blanks for row in table.rows)
    only_counts = table.width == 1 < len(table.rows) and counts(list(map(parse_number, table.column(0))))
    header = _header(table.headers[0] if table.headers else words_above(table), patterns)
    count = len(header.names)
    names = ", ".join(name[:30] for name in header.names[:9])
    all_known = len(header.columns) == count > 1
    has_symbols = all_known and any(map(_SYMBOL.fullmatch, header.names))
    is_delimited = bool(table.headers) and table.delimiter != " "
    if count > table.width:
        if (is_delimited and (header.columns or has_blanks)) or has_symbols or (all_known and only_counts):
            empty = header.called(table.width) if has_blanks or only_counts else f"one of {names}"
            cause = f"its header names {count} columns, but only {table.width} can be read, since {empty} is empty"
            raise FileError(f"{table.name} is unreadable: {cause}. Fill it in, or delete it.")
    elif 1 < count < table.width:
        names_rows = count == len(table.rows) and not table.headers
        if (has_symbols and not names_rows) or (is_delimited and 2 * len(header.columns) >= count):
            cause = f"it has {table.width} columns, but its header names only {names}"
            raise FileError(f"{table.name} is ambiguous: {cause}. Name column {count + 1} too, or delete it.")
    if only_counts and has_blanks:
        raise FileError(f"{table.name} is unreadable: column 1 numbers its rows, and column 2 is empty. Fill it in.")


def is_remark(name: str) -> bool:
    """Whether a column of this name is for people to read."""
    return role_of(name, _ANY_TABLE) in (NAME, COMMENT)


def check_distinct(table: TextTable, header: Header) -> None:
    for role in header.columns.keys() - {COMMENT, NAME}:
        names = [repr(name[:30]) for name, own in zip(*header, strict=True) if own == role]
        if len(names) > 1:
            cause = f"its columns {' and '.join(names[:6])} could each be {role}"
            raise FileError(f"{table.name} is ambiguous: {cause}. Keep one.")


def unused(table: TextTable, header: Header, columns: list[int], wanted: str) -> FileError:
    """`wanted` lists the names that have a use."""
    called = " and a ".join(map(header.called, columns[:4]))
    which = "which has" if len(columns) == 1 else "which have"
    return FileError(
        f"{table.name} has a {called}, {which} no use here. Name its columns {wanted}, and delete any others "
        "or call them 'comment'."
    )


def role_of(cell: str, patterns: Mapping[str, str]) -> str | None:
    """Case, punctuation and a unit in brackets do not count, so 'X (cells)' is x."""
    plain = re.sub(r"[\W_]", "", re.sub(r"\(.*\)|\[.*\]", "", cell[:100].lower()))
    return next((role for role, pattern in patterns.items() if plain and re.fullmatch(pattern, plain)), None)


def check_numbered_header(table: TextTable) -> None:
    """pandas names columns 0, 1, ..., which shows only in that the numbers below are written in another way."""
    first = table.rows[0]
    below = [row.cells for row in table.rows[1:]]
    if (
        table.headers
        or table.labels
        or table.labelled
        or not below
        or first.cells != [str(i) for i in range(table.width)]
    ):
        return
    last = first.cells[-1]
    advice = f"If it is a header, delete it. If it is data, write {last}.0 for {last}."
    decimals = any(all(re.search(r"[.,]|e-", cell) for cell in column) for column in zip(*below, strict=True))
    odd_bond = all(cells[-1] != last for cells in below) or any(cells[:-1] == first.cells[:-1] for cells in below)
    if decimals or (table.width > 2 and odd_bond):
        cause = "this first line may be a header, as pandas writes it, or data"
        raise FileError(f"{table.name} is ambiguous at line {first.line}: {cause}. {advice}")
    if table.width > 1:
        table.notes.append(f"Line {first.line} of {table.name} was read as data, but may be a header. {advice}")


def unnamed_columns(table: TextTable, header: Header, wanted: str, unsaid: str) -> list[int]:
    """The columns of a table that is read by their order. If it names some of them, it leaves `unsaid` open."""
    order = header.anonymous()
    if order is None:
        raise unused(table, header, header.unknown, wanted)
    if header.columns:
        cause = f"its header names only {', '.join(filter(None, header.names))}"
        raise FileError(f"{table.name} does not say {unsaid}: {cause}. Name its columns {wanted}.")
    return order
