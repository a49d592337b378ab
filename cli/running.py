"""How every command line starts and fails: one clear sentence, and no traceback."""

import io
import os
import sys
from typing import NoReturn

import typer

from arca.protocol.errors import ArcaError


def new_app(help: str | None = None) -> typer.Typer:
    return typer.Typer(
        help=help,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )


def run_app(app: typer.Typer, program: str) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a user's name need not fit the locale
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name=program)
    except ArcaError as error:
        _fail(program, str(error))
    except UnicodeError as error:
        _fail(program, f"Some of the text given is not valid Unicode: {error}.")
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python would complain again when it flushes.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except OSError as error:
        _fail(program, f"{error.filename}: {error.strerror}." if error.filename else f"{error}.")


def _fail(program: str, sentence: str) -> NoReturn:
    print(f"{program}: {sentence}", file=sys.stderr)
    sys.exit(1)
