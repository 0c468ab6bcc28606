"""The command line. Only opening the window loads Qt."""

import argparse
import gc
import io
import shlex
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import fields
from pathlib import Path
from typing import NoReturn

from fracgui._errors import InputError, located
from fracgui._log import log_path, logging_ignored_exceptions
from fracgui._version import VERSION

_FAULT = 1
_BAD_INPUT = 2
_INTERRUPTED = 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the program and return its exit status."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    with logging_ignored_exceptions() as ignored:
        status = _dispatch(arguments)
    if ignored and not status:
        print(
            f"fracgui: something went wrong inside fracgui ({ignored[0].__name__}), "
            f"so its results may be wrong. The details are in {log_path()}",
            file=sys.stderr,
        )
        return _FAULT
    return status


def _dispatch(arguments: list[str]) -> int:
    try:
        if arguments == ["--read-workbook"]:  # the importer starts this, and people do not
            from fracgui._data.workbook import serve

            return serve()
        if arguments == ["--compile-kernels"]:  # and the window starts this
            from fracgui._warm_up import process

            return process.serve()
        if arguments and arguments[0] in _COMMANDS:
            _use_shipped_kernels()
            return _COMMANDS[arguments[0]](arguments[1:])
        with _errors_in_a_dialog():
            return _window(arguments)
    except InputError as error:
        print(f"fracgui: {error}", file=sys.stderr)
        return _BAD_INPUT
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:  # the reader has what it wanted, as with `| head`
        sys.stdout = io.StringIO()
        return 0


def _use_shipped_kernels() -> None:
    if getattr(sys, "frozen", False):
        from fracgui._folders import SHIPPED_KERNELS
        from fracgui._processor import use_common_level

        use_common_level(SHIPPED_KERNELS)


@contextmanager
def _errors_in_a_dialog() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        from fracgui._alert import alert, is_unheard
        from fracgui._system_check import require_display

        if not is_unheard():
            raise
        message = (
            str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        )
        if not alert(message):
            with suppress(Exception):
                require_display()

                from fracgui._gui.alert import alert as alert_with_qt

                alert_with_qt(message)
        raise InputError(message) from None


def _window(arguments: list[str]) -> int:
    parser = _Parser(
        prog="fracgui",
        description="A laboratory for fractional-order dynamical systems. Opens the window.",
        epilog=f"Without a window: fracgui {{{','.join(_COMMANDS)}}} --help",
    )
    parser.add_argument("project", nargs="?", type=Path, help="a project file to open")
    parser.add_argument("--version", action="version", version=f"fracgui {VERSION}")
    options = parser.parse_args(arguments)

    from fracgui._system_check import require_display

    require_display()
    _use_shipped_kernels()

    gc.disable()  # imports leave no garbage, and the window then collects on a timer

    from fracgui._warm_up.process import in_background

    with in_background():
        from fracgui._gui.application import run

        return run(options.project)


def _run(arguments: list[str]) -> int:
    parser = _Parser(prog="fracgui run", description="Run every analysis of a project.")
    parser.add_argument("project", type=Path)
    _add_output_options(parser, figures="")
    options = parser.parse_args(arguments)
    formats = _formats(options.figures)

    from fracgui._dynamics.compartments.slips import slips_in
    from fracgui._export.outputs import check_project, write_outputs
    from fracgui._export.progress import Progress
    from fracgui._project.resolve import model_of, unused_parameters
    from fracgui._project.storage import read_project

    project = read_project(options.project)
    with located(options.project), closing(Progress()) as progress:
        check_project(project)
        warnings = [
            f"no equation uses the parameter {name!r}" for name in unused_parameters(project)
        ]
        warnings += slips_in(model_of(project))
        if project.model.draft is not None:
            warnings.append("the equations have an unfinished edit; running the last valid ones")
        for name, result in write_outputs(project, options.out, formats, options.threads, progress):
            warnings += [f"{name}: {warning}" for warning in result.warnings]
            for remark in result.remarks:
                progress.print(f"{name}: {remark}")
    for warning in warnings:
        print(f"fracgui: warning: {warning}", file=sys.stderr)
    return 0


def _data(arguments: list[str]) -> int:
    parser = _Parser(prog="fracgui data", description="Print a series as the importer reads it.")
    parser.add_argument("file", type=Path)
    parser.add_argument(
        "--column", required=True, help="a column, a row of a wide table, or an expression"
    )
    parser.add_argument(
        "--where", action="append", default=[], type=_condition, metavar="COLUMN=VALUE"
    )
    parser.add_argument(
        "--convert",
        choices=("daily", "increase", "cumulative"),
        default="",
        help="from running totals to the rise per day or per period, or the other way",
    )
    parser.add_argument(
        "--average", type=int, default=1, metavar="DAYS", help="centred moving average"
    )
    parser.add_argument("--from", dest="first", default="", metavar="DATE")
    parser.add_argument("--to", dest="last", default="", metavar="DATE")
    guesses = parser.add_argument_group("to correct a guess")
    guesses.add_argument("--encoding")
    guesses.add_argument("--separator", choices=("comma", "semicolon", "tab", "bar", "spaces"))
    guesses.add_argument("--sheet")
    guesses.add_argument("--header", type=int, metavar="LINE", help="0 if there is none")
    guesses.add_argument("--layout", choices=("long", "wide"))
    guesses.add_argument(
        "--time", metavar="COLUMN[,COLUMN…]", help="such as year,week; 0 counts the rows"
    )
    guesses.add_argument("--dates", choices=("dmy", "mdy", "ymd"))
    guesses.add_argument("--year", type=int, help="of the first date, if dates have none")
    guesses.add_argument("--decimal", choices=("point", "comma"))
    guesses.add_argument("--repeats", choices=("sum", "last"), help="for rows with the same date")
    guesses.add_argument("--weeks", choices=("iso", "cdc"), help="from Monday, or from Sunday")
    guesses.add_argument(
        "--period",
        choices=("day", "week", "month", "quarter", "year"),
        help="that each value is for",
    )
    guesses.add_argument("--dated-by", choices=("start", "end"), help="the day that dates a period")
    guesses.add_argument("--totals", choices=("keep", "drop"), help="for rows that sum the others")
    options = vars(parser.parse_args(arguments))

    from fracgui._data.importer import Request, read_series
    from fracgui._data.notes import time_text
    from fracgui._data.reading import Ambiguous, Reading

    path = options["file"]
    options["where"] = tuple(options["where"])
    given = {key: value for key, value in options.items() if value is not None}
    reading = Reading(**{f.name: given[f.name] for f in fields(Reading) if f.name in given})
    request = Request(**{f.name: given[f.name] for f in fields(Request)})
    with located(path):
        try:
            data = read_series(path, reading, request)
        except Ambiguous as error:
            advice = _advice(error.choice, error.options)
            raise InputError(f"{error}; settle it with {advice}") from None
    print("t,value")
    for time, value in zip(data.times.tolist(), data.values.tolist(), strict=True):
        print(f"{time_text(time, data.dated)},{repr(value + 0.0).removesuffix('.0')}")
    for line in data.notes.lines(_flag):
        print(f"fracgui: note: {line}", file=sys.stderr)
    return 0


def _flag(choice: str) -> str:
    return f"--{choice.replace('_', '-')}"


def _advice(choice: str, options: str) -> str:
    """As it can be typed: names of columns may hold spaces."""
    if choice == "time":
        return " or ".join(f"--time {shlex.quote(option)}" for option in options.split("|"))
    return f"{_flag(choice)} {options}"


def _reproduce(arguments: list[str]) -> int:
    parser = _Parser(
        prog="fracgui reproduce", description="Run the gallery and check the papers' claims."
    )
    _add_output_options(parser, figures="png")
    parser.add_argument(
        "--only", default="", metavar="TEXT", help="entries whose name has this text"
    )
    parser.add_argument("--data", type=Path, metavar="DIR", help="where the published case data is")
    options = parser.parse_args(arguments)
    formats = _formats(options.figures)

    from fracgui._export.progress import Progress
    from fracgui._export.reproduction import reproduce

    with closing(Progress()) as progress:
        progress.begin("Gallery")
        for name, findings in reproduce(
            options.out, formats, options.threads, options.only, options.data, progress.show
        ):
            counts = Counter(finding.status for finding in findings)
            progress.print("; ".join([name, *(f"{status}: {n}" for status, n in counts.items())]))
    return 0


def _condition(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected COLUMN=VALUE, not {text!r}")
    return column, value


def _add_output_options(parser: argparse.ArgumentParser, figures: str) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="where to write")
    parser.add_argument("--figures", default=figures, metavar="png,svg,pdf,eps")
    parser.add_argument("--threads", type=_thread_count, metavar="N", help="default: all cores")


def _thread_count(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 5 and 1 <= int(text) <= 1024):
        raise argparse.ArgumentTypeError(f"expected a whole number from 1 to 1024, not {text!r}")
    return int(text)


def _formats(text: str) -> list[str]:
    from fracgui._export.figures import check_format

    formats = [kind.strip(" .").lower() for kind in text.split(",") if kind.strip()]
    with located("--figures"):
        for kind in formats:
            check_format(kind)
    return formats


_COMMANDS = {"run": _run, "data": _data, "reproduce": _reproduce}
