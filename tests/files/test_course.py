"""Every notebook has the form of a lesson. `tests/browser/test_notebooks.py` runs them."""

import ast
import re

import nbformat
import pytest
from support import course_claims
from support.course import NOTEBOOKS, exercises_of, solve


@pytest.fixture(params=NOTEBOOKS, ids=lambda path: path.stem)
def notebook(request):
    return nbformat.read(request.param, 4)


def test_the_course_has_nine_notebooks_whose_claims_are_checked():
    assert [path.stem[:2] for path in NOTEBOOKS] == [f"{number}_" for number in range(1, 10)]
    assert all(hasattr(course_claims, path.stem[2:]) for path in NOTEBOOKS)


def test_a_notebook_goes_from_a_question_to_what_was_found(notebook):
    first, last = notebook.cells[0], notebook.cells[-1]
    assert first.cell_type == last.cell_type == "markdown"
    assert re.match(r"# \d\. .+\n\n\*\*The question\.\*\* [^?]+\?\n\n", first.source)
    assert last.source.startswith("## What we found\n")


def test_a_prediction_comes_before_the_code_that_settles_it(notebook):
    lesson = notebook.cells[: exercises_of(notebook)[0].place]
    asked = [place for place, cell in enumerate(lesson) if re.search(r"\*\*Predict\.\*\*[^?]+\?", cell.source)]
    assert asked and all(lesson[place + 1].cell_type == "code" for place in asked)


def test_two_or_three_exercises_have_folded_solutions_that_check_themselves(notebook):
    exercises = exercises_of(notebook)
    assert len(exercises) in (2, 3)
    assert sum(cell.source.count("<details>") for cell in notebook.cells) == len(exercises)
    for number, exercise in enumerate(exercises, 1):
        assert f"### Exercise {number}: " in exercise.task
        assert any(isinstance(node, ast.Assert) for node in ast.walk(ast.parse(exercise.solution)))


def test_no_code_follows_an_exercise(notebook):
    """So nothing that a student tries there can break the lesson."""
    rest = notebook.cells[exercises_of(notebook)[0].place :]
    assert not [cell.source for cell in rest if cell.cell_type == "code" and cell.source]


def test_no_output_is_stored(notebook):
    nbformat.validate(notebook)
    assert not [cell.source for cell in notebook.cells if cell.get("outputs") or cell.get("execution_count")]


def test_a_solution_leaves_no_names_and_may_replace_none():
    names = {"given": 1}
    solve("new = given + 1", names)
    assert names == {"given": 1}
    with pytest.raises(AssertionError, match="replaces the notebook's"):
        solve("given = 2", names)
