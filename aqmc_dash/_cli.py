"""The aqmc-dash command."""

import argparse
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ._errors import FileError, NumericalError, ParameterError
from ._files.settings import SettingsFile
from ._parameters import ARRAYS, LENGTH, NAMES, Parameters
from ._parameters.hints import unknown_name


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="aqmc-dash", description="Quantum Monte Carlo for the Hubbard model.")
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
        meaning = Parameters.param[name].doc if name in NAMES else "Sets nx and ny."
        flags = dict.fromkeys((f"--{name.replace('_', '-')}", f"--{name}"))
        overrides.add_argument(*flags, dest=f"set_{name}", nargs="+", metavar="V", help=meaning)
    serve.add_argument("--port", type=int, default=5006)
    serve.add_argument("--max-sites", metavar="N", help="refuse larger lattices")
    serve.add_argument("--no-browser", action="store_true", help="do not open a browser")
    return parser


def _settings(file: SettingsFile, arguments: argparse.Namespace) -> dict[str, Any]:
    flags = {
        name: Path(values[0]) if name in ARRAYS else values if len(values) > 1 else values[0]
        for name in (*NAMES, "size")
        if (values := getattr(arguments, f"set_{name}"))
    }
    replaced = {"density": ("mu",), "mu": ("density",), "size": ("nx", "ny")}
    dropped = {name for flag in flags for name in replaced.get(flag, ())}
    settings = {name: value for name, value in file.values.items() if name not in dropped} | flags
    if "size" in settings and not isinstance(settings["size"], list):
        settings = dict.fromkeys(("nx", "ny"), settings.pop("size")) | settings
    return settings


def _program(settings: dict[str, Any], saved: Any) -> Any:
    from ._analysis.record import parameters_of
    from ._studies.axes import parse_axes
    from ._studies.chern import BerryScan
    from ._studies.continuing import check_same_course, restored
    from ._studies.scan import Scan

    grid = settings.pop("berry_grid", None)
    for name in settings.keys() - {*NAMES, "size", "contender"}:
        raise unknown_name(name, (*NAMES, "size", "contender", "berry_grid"))
    scanned = {name: value for name, value in settings.items() if isinstance(value, list | dict) and name not in ARRAYS}
    axes = parse_axes(scanned)
    first = {name: value for entries in axes.values() for name, value in entries[0][1].items()}
    # The default number of chains depends on the machine.
    inherited = {"chains": parameters_of(saved).chains} if saved is not None else {}
    fixed = inherited | {name: value for name, value in settings.items() if name not in scanned}
    p = Parameters(**fixed | {name: value for name, value in first.items() if name in scanned or "size" in scanned})
    if grid is not None and axes:
        raise ParameterError("berry_grid", "berry_grid cannot be combined with a scan. Give single values.")
    program = Scan(p, axes) if grid is None else BerryScan(p, grid)
    if saved is None:
        return program
    check_same_course(saved, program)
    return restored(saved, **{name: getattr(p, name) for name in LENGTH})


def _run(arguments: argparse.Namespace) -> int:
    from ._files.netcdf import load
    from ._files.summary import to_text
    from ._studies.running import Options, Simulation, follow, stop_soon
    from ._work.cluster import connect

    file = SettingsFile(arguments.file)
    saved = load(arguments.output) if arguments.resume and os.path.exists(arguments.output) else None
    try:
        program = _program(_settings(file, arguments), saved)
    except ParameterError as error:
        flagged = getattr(arguments, f"set_{error.parameter}", None)
        raise FileError(f"{f'--{error.parameter}' if flagged else file.place(error.parameter)}: {error}") from None
    options = Options(
        output=arguments.output,
        overwrite=arguments.overwrite or saved is not None,
        checkpoint_seconds=arguments.checkpoint_seconds,
        executor=connect(arguments.scheduler) if arguments.scheduler else None,
    )
    simulation = Simulation(program, options)
    received: list[int] = []

    def save_and_exit(number: int, _: Any) -> None:
        received.append(number)
        stop_soon(simulation._run)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, save_and_exit)
    print(to_text(follow(simulation, not arguments.quiet, warn=False)))
    if simulation._checkpoints and simulation._checkpoints.error:
        raise FileError(
            f"{simulation._checkpoints.error} It holds the last checkpoint; free some space and use --resume."
        )
    print(f"Saved {arguments.output}." + " Continue it with --resume." * bool(received))
    return 128 + received[0] if received else 0


def _show(arguments: argparse.Namespace) -> int:
    from ._analysis.record import parameters_of
    from ._files.netcdf import load
    from ._files.summary import to_text

    result = load(arguments.file)
    if "sign" not in result:
        raise FileError(f"{arguments.file} holds no Monte Carlo estimates.")
    print(f"{parameters_of(result)!r}\n{to_text(result)}")
    return 0


def _merge(arguments: argparse.Namespace) -> int:
    from ._files.netcdf import save
    from ._files.summary import to_text
    from ._studies.api import merge

    result = merge(arguments.files)
    save(result, arguments.output, overwrite=arguments.overwrite)
    print(f"{to_text(result)}\nSaved {arguments.output}.")
    return 0


def _serve(arguments: argparse.Namespace) -> int:
    for name, value in (("AQMC_SCHEDULER", arguments.scheduler), ("AQMC_MAX_SITES", arguments.max_sites)):
        if value is not None:
            os.environ[name] = value
    from ._page.host.server import serve

    serve(arguments.port, not arguments.no_browser)
    return 0


def main(words: Sequence[str] | None = None) -> int:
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
