"""The command's arguments, and what each of its subcommands does."""

import argparse
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from importlib import metadata
from typing import Any

from .._errors import FileError, NumericalError, ParameterError
from .._files.settings import SettingsFile
from .._parameters import NAMES, declared
from .._parameters.hints import unknown_name
from .console import never_fail_to_encode
from .settings import merged_settings, read_arrays, study_for


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="aqmc-dash", description="Quantum Monte Carlo for the Hubbard model.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {metadata.version('aqmc-dash')}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(action: Any, summary: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(action.__name__[1:], help=summary, description=summary, allow_abbrev=False)
        sub.set_defaults(action=action)
        return sub

    run = command(_run, "Run one point or a scan. Ctrl-C and SIGTERM save and exit.")
    merge = command(_merge, "Pool independent runs of one model.")
    serve = command(_serve, "Open the dashboard.")
    command(_show, "Print a result's summary.").add_argument("file", metavar="RESULT.nc")
    run.add_argument("file", metavar="FILE.toml", help="parameters; a list of values makes a scan")
    merge.add_argument("files", nargs="+", metavar="RESULT.nc")
    for sub in (run, merge):
        sub.add_argument("-o", "--output", required=True, metavar="OUT.nc")
        existing = sub.add_mutually_exclusive_group()
        existing.add_argument("--overwrite", action="store_true", help="replace OUT.nc if it exists")
        if sub is run:
            existing.add_argument("--resume", action="store_true", help="continue OUT.nc if it exists")
    run.add_argument("--checkpoint-seconds", type=float, default=60.0, metavar="S", help="default: 60")
    run.add_argument("--quiet", action="store_true", help="show no progress bar")
    for sub in (run, serve):
        sub.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
        sub.add_argument("--workers", metavar="N", help="local worker processes; default: one per core")
    overrides = run.add_argument_group("parameters", "These override the file. Separate a scan's values by spaces.")
    for name in (*NAMES, "size"):
        meaning = declared(name).doc.replace("%", "%%") if name in NAMES else "Sets nx and ny."
        flags = dict.fromkeys((f"--{name.replace('_', '-')}", f"--{name}"))
        overrides.add_argument(*flags, dest=f"set_{name}", nargs="+", metavar="V", help=meaning)
    serve.add_argument("--port", type=int, default=5006)
    serve.add_argument("--max-sites", metavar="N", help="refuse larger lattices")
    serve.add_argument("--no-browser", action="store_true", help="do not open a browser")
    return parser


def _run(arguments: argparse.Namespace) -> int:
    from .._files.netcdf import load
    from .._files.summary import to_text
    from .._studies.running import Options, Simulation, follow, stop_soon
    from .._work.cluster import connect

    file = SettingsFile(arguments.file)
    saved = load(arguments.output) if arguments.resume and os.path.exists(arguments.output) else None
    flags = {name: words for name in (*NAMES, "size") if (words := getattr(arguments, f"set_{name}"))}
    try:
        settings = merged_settings(file, flags)
        notes = read_arrays(settings)
        with warnings.catch_warnings(record=True) as caught:  # no other thread has started yet
            warnings.simplefilter("always", UserWarning)
            study = study_for(settings, saved)
    except ParameterError as error:
        flagged = getattr(arguments, f"set_{error.parameter}", None)
        raise FileError(f"{f'--{error.parameter}' if flagged else file.place(error.parameter)}: {error}") from None
    for line in (*notes, *(f"Warning: {one.message}" for one in caught if one.category is UserWarning)):
        print(line, flush=True)
    options = Options(
        output=arguments.output,
        overwrite=arguments.overwrite or saved is not None,
        checkpoint_seconds=arguments.checkpoint_seconds,
        executor=connect(arguments.scheduler) if arguments.scheduler else None,
    )
    simulation = Simulation(study, options)
    received: list[int] = []

    def save_and_exit(number: int, _: Any) -> None:
        received.append(number)
        stop_soon(simulation._run)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, save_and_exit)
    print(to_text(follow(simulation, not arguments.quiet, warn=False)))
    if simulation._checkpoints and simulation._checkpoints.error:
        raise simulation._checkpoints.error
    print(f"Saved {arguments.output}." + " Continue it with --resume." * bool(received))
    return 128 + received[0] if received else 0


def _show(arguments: argparse.Namespace) -> int:
    from .._analysis.record import asked_parameters
    from .._files.netcdf import load
    from .._files.summary import to_text

    result = load(arguments.file)
    if "sign" not in result:
        raise FileError(f"{arguments.file} holds no Monte Carlo estimates.")
    print(f"{asked_parameters(result)!r}\n{to_text(result)}")
    return 0


def _merge(arguments: argparse.Namespace) -> int:
    from .._files.netcdf import save
    from .._files.summary import to_text
    from .._studies.api import merge

    result = merge(arguments.files)
    save(result, arguments.output, overwrite=arguments.overwrite)
    print(f"{to_text(result)}\nSaved {arguments.output}.")
    return 0


def _serve(arguments: argparse.Namespace) -> int:
    for name, value in (("AQMC_SCHEDULER", arguments.scheduler), ("AQMC_MAX_SITES", arguments.max_sites)):
        if value is not None:
            os.environ[name] = value
    from .._page.host.server import serve

    serve(arguments.port, not arguments.no_browser)
    return 0


def main(words: Sequence[str] | None = None) -> int:
    never_fail_to_encode()
    arguments, unknown = _parser().parse_known_args(words)
    try:
        for word in unknown:
            if word.startswith("--") and arguments.action is _run:
                raise unknown_name(word[2:].split("=")[0].replace("-", "_"), NAMES)
            _parser().error(f"unrecognised argument {word!r}")
        if getattr(arguments, "workers", None):
            os.environ["AQMC_WORKERS"] = arguments.workers
        return int(arguments.action(arguments))
    except (ParameterError, FileError, NumericalError, ConnectionError, MemoryError, RuntimeError) as error:
        print(f"aqmc-dash: {error}", file=sys.stderr)
        return 2 if isinstance(error, ParameterError | FileError) else 1
    except KeyboardInterrupt:
        return 130
