"""The stored runs and recordings of the lessons, for a course with no engine. `paper/record_lessons.py` writes them."""

import itertools
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy import ndarray

from ..._files.stored_runs import FOLDER
from ..._methods.determinant.recordings import Recording
from ..._parameters import Parameters, changed_values, from_values, model_of
from ..state.parsing import with_changes
from ..state.session import Session
from ..state.view_jobs import ImmediateJobs
from ..tabs import TABS
from .lessons import DEMO, LESSONS, scenario_of

AS_IN_LESSON = ""  # a slider's value that changes nothing
# The values through which each slider of a stored lesson moves.
SLIDERS: dict[str, dict[str, Sequence[str]]] = {
    "signs": {"beta": ("4", "6", "8", "10"), "U": ("2", "4", "6"), "density": ("0.75", "0.875", "1")},
    "mott": {"U": ("0", "2", "4", "6", "8")},
    "trap": {"U": ("0", "2", "4", "6", "8")},
    "equal-mu": {"density": (AS_IN_LESSON, "0.875")},
}
# A recording of signs can be shown after so many sweeps: one by one while single weights matter, and then in strides.
STOPS = (*range(1, 41), 50, 75, 100, 150, 200, 300, 500, 750, 1000, 1500, 2000)
LESSON_FOLDER = FOLDER / "lessons"


class Variant(NamedTuple):
    """A lesson with its sliders at some of their values."""

    lesson: str
    values: Mapping[str, str]

    @property
    def stored_name(self) -> str:
        if self.lesson == DEMO:
            return TABS[LESSONS[DEMO].tab].example
        words = [self.lesson, *(name + value for name, value in self.values.items() if value != AS_IN_LESSON)]
        return f"{LESSON_FOLDER.name}/{'_'.join(words)}"

    @property
    def samples_by_itself(self) -> bool:
        """Its view shows recordings of single sweeps, and no run."""
        return LESSONS[self.lesson].tab in ("signs", "schedule")

    @property
    def exact_file(self) -> Path:
        """The exact energies that its view draws, if it draws any. Solving for them can take a minute."""
        return FOLDER / f"{self.stored_name}.exact.npz"

    def session(self) -> Session:
        """It stands in this lesson, and has started nothing."""
        session = Session(Parameters())
        session.jobs = ImmediateJobs(dict(np.load(self.exact_file)) if self.exact_file.exists() else None)
        scenario = scenario_of(self.lesson)
        changes = {name: value for name, value in self.values.items() if value != AS_IN_LESSON}
        session.navigator.enter_scenario(scenario._replace(settings=with_changes(scenario.settings, changes)))
        return session

    def recording_file(self, method: str) -> Path:
        return FOLDER / f"{self.stored_name}_{method}.npz"

    def recordings(self) -> list[Recording]:
        return [_read_recording(path) for path in sorted(FOLDER.glob(f"{self.stored_name}_*.npz"))]


def variants(lesson: str) -> list[Variant]:
    """The last slider moves fastest."""
    sliders = SLIDERS.get(lesson, {})
    places = itertools.product(*sliders.values())
    return [Variant(lesson, dict(zip(sliders, values, strict=True))) for values in places]


@dataclass(frozen=True, eq=False)
class StoredRecording(Recording):
    """It has no chain to go on with, and has the fields of the `STOPS` alone."""

    field_at_stop: Mapping[int, ndarray] = field(default_factory=dict)
    last_field: ndarray | None = None

    @property
    def complete(self) -> bool:
        return True

    def field(self, sweep: int) -> ndarray:
        return self.field_at_stop[sweep + 1]

    @property
    def latest_field(self) -> ndarray | None:
        return self.last_field


def write_recording(path: Path, recording: Recording) -> None:
    stops = () if recording.at_all_cuts else STOPS
    samples = recording.samples[: max(stops, default=None)]
    np.savez_compressed(
        path,
        settings=json.dumps(changed_values(recording.p)),
        samples=samples.astype("f4"),  # seven digits are far finer than any error bar
        fields=np.array([recording.fields[stop - 1] for stop in stops], np.uint8),
        last_field=np.asarray(recording.latest_field, "f4"),
    )


def _read_recording(path: Path) -> Recording:
    with np.load(path) as file:
        p = from_values(json.loads(file["settings"].item()))
        model = model_of(p)
        unpacked = (model.auxiliary.unpacked(packed, model.schedule.slices) for packed in file["fields"])
        fields = dict(zip(STOPS, map(model.auxiliary.on_sites, unpacked), strict=False))
        rows = tuple(file["samples"].tolist())
        return StoredRecording(p, not fields, rows, field_at_stop=fields, last_field=file["last_field"])
