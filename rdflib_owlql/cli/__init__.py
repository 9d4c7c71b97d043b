"""The `owlql` command."""

from __future__ import annotations

import io
import logging
import os
import re
import signal
import sys
import warnings
from collections.abc import Sequence
from contextlib import ExitStack

from rdflib_owlql.cli.arguments import build_parser
from rdflib_owlql.cli.commands import BAD_INPUT, NO
from rdflib_owlql.errors import InconsistentGraphError, OWLQLError, OWLQLWarning

_PIPE_CLOSED = 141


def main(argv: Sequence[str] | None = None) -> int:
    # Python would see Ctrl-C only when pyoxigraph returns. Stores survive an abrupt end.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    # rdflib logs a traceback for each ill-typed literal, which is only data to us.
    logging.getLogger("rdflib").setLevel(logging.ERROR)
    arguments = build_parser().parse_args(argv)
    try:
        with ExitStack() as resources, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("default", OWLQLWarning)
            warnings.showwarning = lambda message, *_: _say(f"warning: {message}")
            status: int = arguments.run(arguments, resources)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except (OWLQLError, OSError) as error:
        _say(f"error: {error}")
        return NO if isinstance(error, InconsistentGraphError) else BAD_INPUT
    except Exception as error:
        # Python's own status for this is 1, which a script would take for an answer.
        _say(f"error: unexpected {type(error).__name__}: {error}")
        return BAD_INPUT
    return status


def _say(message: str) -> None:
    """Messages name the library's options, which are flags here."""
    message = re.sub(r'rules=\["(.*?)"\]', r"--rules \1", message)
    message = message.replace("open it with create=True", "run `owlql load`")
    print(f"owlql: {message.replace('closed_world=True', '--closed-world')}", file=sys.stderr)
