"""The command's arguments, and what each of its subcommands does."""

import argparse
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from .._errors import FileError, NumericalError, ParameterError, StorageError, write_error
from .._files.atomic import write_atomically
from .._files.locks import reserved
from .._files.parameter_file import SettingsFile
from .._files.suffixes import check_table_name
from .._parameters import NAMES, declared
from .._parameters.hints import unknown_name
from .._studies.task_number import TaskNumber
from .console import never_fail_to_encode
from .settings import AXIS_FLAGS, merged_settings, read_arrays, study_for

# The exit statuses. After a signal, its number is added to _SIGNALLED, as a shell does.
_DONE = 0
_FAILED = 1
_BAD_INPUT = 2
_SIGNALLED = 128

# Options that reach the server and the workers as environment variables: flag, then variable, placeholder and help.
_WORKERS = {"workers": ("AQMC_WORKERS", "N", "local worker processes; default: one per core")}
_SERVER = {
    "scheduler": ("AQMC_SCHEDULER", "ADDRESS", "run on this Dask scheduler"),
    "max-sites": ("AQMC_MAX_SITES", "N", "refuse larger lattices"),
    "store": ("AQMC_STORE", "FOLDER", "where visitors' results are kept"),
    "quota-mb": ("AQMC_QUOTA_MB", "N", "space for each visitor"),
    "keep-days": ("AQMC_KEEP_DAYS", "N", "how long results stay after the last visit"),
    "away-minutes": ("AQMC_AWAY_MINUTES", "N", "pause a run this long after its last tab closed"),
}


def _add_variables(parser: argparse.ArgumentParser, options: dict[str, tuple[str, str, str]]) -> None:
    for flag, (variable, placeholder, meaning) in options.items():
        parser.add_argument(f"--{flag}", dest=variable, metavar=placeholder, help=meaning)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="aqmc-dash", description="Quantum Monte Carlo for the Hubbard model.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {metadata.version('aqmc-dash')}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(action: Any, summary: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(action.__name__[1:], help=summary, description=summary, allow_abbrev=False)
        sub.set_defaults(action=action)
        return sub

    run = command(_run, "Run one point or a scan. Ctrl-C and SIGTERM save and exit.")
    merge = command(_merge, "Pool the runs of one point, and join different points into a scan.")
    table = command(_table, "Write a result as a CSV table, with a row for each point.")
    serve = command(_serve, "Open the dashboard.")
    export = command(_export, "Write the lessons and the gallery as a static site, from stored runs.")
    show = command(_show, "Print a result's summary.")
    show.add_argument("file", metavar="RESULT.nc")
    show.add_argument("--warnings", action="store_true", help="print every warning in full")
    run.add_argument("file", metavar="FILE.toml", help="parameters; a list of values makes a scan")
    merge.add_argument("files", nargs="+", metavar="RESULT.nc")
    table.add_argument("file", metavar="RESULT.nc")
    for sub, output in ((run, "OUT.nc"), (merge, "OUT.nc"), (table, "OUT.csv")):
        sub.add_argument("-o", "--output", required=True, metavar=output)
        existing = sub.add_mutually_exclusive_group()
        existing.add_argument("--overwrite", action="store_true", help=f"replace {output} if it exists")
        if sub is run:
            existing.add_argument("--resume", action="store_true", help="continue OUT.nc if it exists")
    run.add_argument("--task", metavar="I/N", help="run share I of N, from 1, of a scan's points or a point's chains")
    run.add_argument("--checkpoint-seconds", type=float, default=60.0, metavar="S", help="default: 60")
    run.add_argument("--quiet", action="store_true", help="show no progress bar")
    run.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    _add_variables(run, _WORKERS)
    overrides = run.add_argument_group("parameters", "These override the file. Separate a scan's values by spaces.")
    for name in (*NAMES, *AXIS_FLAGS):
        meaning = declared(name).doc.replace("%", "%%") if name in NAMES else AXIS_FLAGS[name]
        flags = dict.fromkeys((f"--{name.replace('_', '-')}", f"--{name}"))
        overrides.add_argument(*flags, dest=f"set_{name}", nargs="+", metavar="V", help=meaning)
    export.add_argument("folder", metavar="FOLDER")
    adding = "show a saved result too, under this sentence; repeat it for more"
    export.add_argument("--add", nargs=2, action="append", default=[], metavar=("RESULT.nc", "SENTENCE"), help=adding)
    export.add_argument("--overwrite", action="store_true", help="replace an earlier export in FOLDER")
    serve.add_argument("--port", type=int, default=5006)
    _add_variables(serve, _WORKERS | _SERVER)
    serve.add_argument("--no-browser", action="store_true", help="do not open a browser")
    return parser


def _study(arguments: argparse.Namespace, file: SettingsFile, saved: Any, task: TaskNumber | None) -> Any:
    """What the file and the flags ask for. It prints what was read, and what will be ignored."""
    flags = {name: words for name in (*NAMES, *AXIS_FLAGS) if (words := getattr(arguments, f"set_{name}"))}
    try:
        settings = merged_settings(file, flags)
        notes = read_arrays(settings)
        with warnings.catch_warnings(record=True) as caught:  # no other thread has started yet
            warnings.simplefilter("always", UserWarning)
            study = study_for(settings, saved, task)
    except ParameterError as error:
        place = f"--{error.parameter}" if error.parameter in (*flags, "task") else file.place(error.parameter)
        raise FileError(f"{place}: {error}") from None
    notes += [f"Warning: {one.message}" for one in caught if one.category is UserWarning]
    for line in notes:
        print(line, flush=True)
    return study


def _start(arguments: argparse.Namespace) -> Any:
    """It is None for a task that has nothing to do."""
    task = None if arguments.task is None else TaskNumber.read(arguments.task)
    file = SettingsFile(arguments.file)
    with reserved(arguments.output):  # before the slow imports, so that a second writer is refused at once
        from .._files.netcdf import load
        from .._studies.running import Options, Simulation
        from .._work.cluster import connect

        resumes = arguments.resume and os.path.exists(arguments.output)
        study = _study(arguments, file, load(arguments.output) if resumes else None, task)
        if study is None:
            return None
        options = Options(
            output=arguments.output,
            overwrite=arguments.overwrite or resumes,
            checkpoint_seconds=arguments.checkpoint_seconds,
            executor=connect(arguments.scheduler) if arguments.scheduler else None,
        )
        return Simulation(study, options)


def _run(arguments: argparse.Namespace) -> int:
    simulation = _start(arguments)
    if simulation is None:
        print(f"Task {arguments.task} has nothing to do, since there are fewer points or chains than tasks.")
        return _DONE

    from .._files.summary import to_text
    from .._studies.running import follow, stop_soon

    received: list[int] = []

    def save_and_exit(number: int, _: Any) -> None:
        received.append(number)
        stop_soon(simulation._run)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, save_and_exit)
    with simulation:  # it is saved even if the progress bar fails, as it does when the log's disk is full
        result = follow(simulation, not arguments.quiet, warn=False)
    print(to_text(result))
    if simulation._checkpoints.error:
        raise simulation._checkpoints.error
    if received:
        print(f"Saved {arguments.output}. Continue it with --resume.")
        return _SIGNALLED + received[0]
    if not result["sweeps_done"].any():
        remedy = "Unless a warning names another cause, continue it with --resume and a longer --time-limit"
        raise RuntimeError(f"Nothing was measured. {arguments.output} holds the state of the run. {remedy}.")
    print(f"Saved {arguments.output}.")
    return _DONE


def _estimates_in(path: str) -> Any:
    from .._files.netcdf import load

    result = load(path)
    if "sign" not in result:
        raise FileError(f"{path} holds no Monte Carlo estimates.")
    return result


def _measured_in(path: str) -> Any:
    result = _estimates_in(path)
    if "sign_err" not in result or "provisional" not in result:
        raise FileError(f"{path} holds only some of a result's variables. Use the whole result.")
    if result["provisional"].all():
        raise FileError(f"{path} has measured nothing yet. Resume its run first.")
    return result


def _check_is_new(arguments: argparse.Namespace) -> None:
    if os.path.exists(arguments.output) and not arguments.overwrite:
        raise FileError(f"{arguments.output} exists already. Choose another name, or give --overwrite.")


def _show(arguments: argparse.Namespace) -> int:
    from .._analysis.record import asked_parameters
    from .._files.summary import to_text

    result = _estimates_in(arguments.file)
    print(f"{asked_parameters(result)!r}\n{to_text(result, arguments.warnings)}")
    return _DONE


def _merge(arguments: argparse.Namespace) -> int:
    with reserved(arguments.output):  # which may be one of the inputs
        _check_is_new(arguments)

        from .._files.netcdf import load, save
        from .._files.summary import to_text
        from .._studies.merging import merged

        result, gaps = merged(map(load, arguments.files))
        save(result, arguments.output, overwrite=arguments.overwrite)
    print(to_text(result), *gaps, f"Saved {arguments.output}.", sep="\n")
    return _DONE


def _table(arguments: argparse.Namespace) -> int:
    check_table_name(arguments.output)
    _check_is_new(arguments)

    from .._files.spreadsheet import csv_bytes

    result = _estimates_in(arguments.file)
    if os.path.exists(arguments.output) and os.path.samefile(arguments.file, arguments.output):
        raise FileError(f"The table would replace the result {arguments.file} itself. Choose another name.")
    try:
        write_atomically(arguments.output, csv_bytes(result, Path(arguments.file).stem))
    except OSError as error:
        raise write_error(arguments.output, error) from None
    print(f"Saved {arguments.output}.")
    return _DONE


def _export(arguments: argparse.Namespace) -> int:
    from .._site.folder import check_folder

    folder = Path(arguments.folder)
    check_folder(folder, arguments.overwrite)
    added = [(_measured_in(file), sentence) for file, sentence in arguments.add]

    from .._site.course_site import export_course

    first_page = export_course(folder, added)
    print(f"Saved the course. Open {first_page}, or put all of {folder} on a web server.")
    return _DONE


def _serve(arguments: argparse.Namespace) -> int:
    from .._page.host.server import serve

    serve(arguments.port, not arguments.no_browser)
    return _DONE


def main(words: Sequence[str] | None = None) -> int:
    never_fail_to_encode()
    arguments, unknown = _parser().parse_known_args(words)
    try:
        for word in unknown:
            if word.startswith("--") and arguments.action is _run:
                raise unknown_name(word[2:].split("=")[0].replace("-", "_"), NAMES)
            _parser().error(f"unrecognised argument {word!r}")
        for variable, value in vars(arguments).items():
            if variable.startswith("AQMC_") and value is not None:
                os.environ[variable] = value
        return int(arguments.action(arguments))
    except (StorageError, NumericalError, OSError, MemoryError, RuntimeError) as error:
        _complain(error)
        return _FAILED
    except (ParameterError, FileError) as error:
        _complain(error)
        return _BAD_INPUT
    except KeyboardInterrupt:
        return _SIGNALLED + signal.SIGINT


def _complain(error: Exception) -> None:
    with suppress(OSError):  # the status must be right even if the log's disk is full
        print(f"aqmc-dash: {str(error) or type(error).__name__}", file=sys.stderr)
