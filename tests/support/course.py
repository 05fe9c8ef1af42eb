"""The notebooks of the course, and the exercises in them."""

import re
from typing import NamedTuple

from . import ROOT

NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
# Markdown inside HTML is rendered only after a blank line.
_FOLDED = re.compile(
    r"<details><summary>Solution</summary>\n\n```python\n(?P<code>[^`]+)\n```\n\n\S.+\n\n</details>", re.DOTALL
)


class Exercise(NamedTuple):
    place: int  # of the cell that sets it
    task: str
    solution: str


def exercises_of(notebook):
    """Each is three cells: the task, an empty one for the student, and the folded code with a word on its outcome."""
    exercises = []
    for place, cell in enumerate(notebook.cells):
        if cell.cell_type == "markdown" and "### Exercise" in cell.source:
            empty, folded = notebook.cells[place + 1 : place + 3]
            assert (empty.cell_type, empty.source) == ("code", ""), f"cell {place + 1} is not left for the student"
            match = _FOLDED.fullmatch(folded.source)
            assert folded.cell_type == "markdown" and match, f"cell {place + 2} is no folded solution"
            exercises.append(Exercise(place, cell.source, match["code"]))
    return exercises


def solve(solution, namespace):
    """Run a solution on a copy of the notebook's names, so that nothing else can come to depend on it.

    A student runs it on the names themselves, so it may not give any of them another value.
    """
    copy = dict(namespace)
    exec(compile(solution, "solution", "exec"), copy)
    replaced = [name for name, value in namespace.items() if copy[name] is not value and not name.startswith("_")]
    assert not replaced, f"the solution replaces the notebook's {replaced}"
