"""Imported first. If this process is the `owlql` command, Ctrl-C ends it quietly from now on."""

import os
import signal
import sys

_IS_MODULE = sys.argv[:1] == ["-m"] and sys.orig_argv[-len(sys.argv)] == __package__
_IS_SCRIPT = any(os.path.basename(name) in ("owlql", "owlql.exe") for name in sys.argv[:1])

if (_IS_MODULE or _IS_SCRIPT) and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
