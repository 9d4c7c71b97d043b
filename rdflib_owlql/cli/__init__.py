"""The `owlql` command."""

from __future__ import annotations

import gc
import io
import logging
import os
import signal
import sys
import threading
import warnings
from argparse import Namespace
from collections.abc import Sequence
from contextlib import ExitStack, redirect_stdout

from rdflib_owlql.cli import progress
from rdflib_owlql.cli.arguments import build_parser
from rdflib_owlql.cli.commands import BAD_INPUT, NO
from rdflib_owlql.cli.terminal import Terminal, say
from rdflib_owlql.errors import InconsistentGraphError, OWLQLError, OWLQLWarning

_PIPE_CLOSED = 141


def run_as_process() -> int:
    """`main`, for a process that ends with it."""
    status = main()
    # All is closed by now. Freeing the modules and the graph takes longer than a small query.
    gc.freeze()
    return status


def main(argv: Sequence[str] | None = None) -> int:
    with ExitStack() as settings:
        _adjust_process(settings)
        arguments = build_parser().parse_args(argv)
        if sys.stdout.isatty():
            settings.enter_context(redirect_stdout(Terminal(sys.stdout)))
        with progress.shown():
            return _run(arguments)


def _adjust_process(settings: ExitStack) -> None:
    """Each change is undone when `settings` closes, since a program may call `main`."""
    is_main_thread = threading.current_thread() is threading.main_thread()
    if is_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        # Python would see Ctrl-C only when pyoxigraph returns. Stores survive an abrupt end.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        settings.callback(signal.signal, signal.SIGINT, signal.default_int_handler)
    if isinstance(out := sys.stdout, io.TextIOWrapper):
        settings.callback(_restore, out, out.encoding, out.errors)
        out.reconfigure(encoding="utf-8", errors="backslashreplace")
    # rdflib logs a traceback for each ill-typed literal, which is only data to us.
    logger = logging.getLogger("rdflib")
    settings.callback(logger.setLevel, logger.level)
    logger.setLevel(logging.ERROR)


def _restore(out: io.TextIOWrapper, encoding: str, errors: str | None) -> None:
    try:
        out.flush()
    except OSError:
        # Python would try again as it exits, and complain.
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), out.fileno())
    out.reconfigure(encoding=encoding, errors=errors)


def _run(arguments: Namespace) -> int:
    try:
        with ExitStack() as resources, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("default", OWLQLWarning)
            warnings.showwarning = lambda message, *_: say(f"warning: {message}")
            status: int = arguments.run(arguments, resources)
        sys.stdout.flush()
    except BrokenPipeError:
        return _PIPE_CLOSED
    except (OWLQLError, OSError) as error:
        say(f"error: {error}")
        return NO if isinstance(error, InconsistentGraphError) else BAD_INPUT
    except Exception as error:
        # Python's own status for this is 1, which a script would take for an answer.
        say(f"error: unexpected {type(error).__name__}: {error}")
        return BAD_INPUT
    return status
