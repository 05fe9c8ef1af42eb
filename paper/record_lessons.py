"""Run the lessons, and store what `aqmc-dash export` shows of them.

python paper/record_lessons.py [LESSON ...]

Without a name it runs them all, which takes about 25 minutes on two cores.
"""

import argparse

import numpy as np
from summarise import estimates_alone

import aqmc_dash as aq
from aqmc_dash._files.stored_runs import store
from aqmc_dash._page.course.lessons import DEMO, LESSONS
from aqmc_dash._page.course.stored_lessons import LESSON_FOLDER, Variant, variants, write_recording
from aqmc_dash._page.host.page import make_view
from aqmc_dash._page.state.entries import stored_entry
from aqmc_dash._page.state.view_jobs import ImmediateJobs

MOST_SWEEPS = 10_000  # a stored lesson need not end within a minute, but its figures gain nothing from more


def record_samples(variant: Variant) -> None:
    session = variant.session()
    make_view(session.navigator.tab, session, lambda: None).refresh()
    for recording in session.workspace.recordings:
        write_recording(variant.recording_file(recording.p.method), recording)


def run(variant: Variant) -> None:
    request = variant.session().planner.request
    assert request is not None
    p = request.p.replace(sweeps=request.p.sweeps and min(request.p.sweeps, MOST_SWEEPS))
    result = getattr(aq, request.function)(p, **request.keywords, progress=False)
    store(variant.stored_name, estimates_alone(result).assign_attrs(label=request.label))
    solve(variant)


def solve(variant: Variant) -> None:
    variant.exact_file.unlink(missing_ok=True)
    session = variant.session()
    session.jobs = jobs = ImmediateJobs()
    session.workspace.add(stored_entry(variant.stored_name))
    make_view(session.navigator.tab, session, lambda: None).refresh()
    if jobs.outcomes:
        np.savez(variant.exact_file, **jobs.outcomes)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("lessons", nargs="*", metavar="LESSON")
    LESSON_FOLDER.mkdir(exist_ok=True)
    for lesson in parser.parse_args().lessons or LESSONS:
        if lesson == DEMO:  # it shows a run of the gallery
            continue
        for variant in variants(lesson):
            print(variant.stored_name, flush=True)
            (record_samples if variant.samples_by_itself else run)(variant)
