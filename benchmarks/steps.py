"""Work in a fork that its parent can stop, and a line of progress for each step."""

import faulthandler
import multiprocessing
import os
import signal
import sys
import time
import traceback
from contextlib import contextmanager, suppress

import psutil

# In seconds, and far above what a sound step takes.
STEP_LIMIT = 300
_MAIN, _START = os.getpid(), time.monotonic()
_steps = []


class Stopped(Exception):
    """A fork gave no result."""


class OutOfTime(Stopped):
    pass


@contextmanager
def step(name):
    _steps.append(name)
    print(f"{time.monotonic() - _START:6.1f} s  {': '.join(_steps)}", file=sys.stderr, flush=True)
    try:
        yield
    except Stopped as stop:
        raise Stopped(f"{name}: {stop}") from None
    finally:
        _steps.pop()


class Fork:
    """Runs `work(pipe)` in a copy of this process.

    The parent keeps the time, since a child may be stuck where no signal of its own can end it.
    """

    def __init__(self, work):
        self._pipe, other_end = multiprocessing.Pipe()
        # The main process gives each fork a group, so that it can end what a dead one leaves.
        self._leads, self._status = os.getpid() == _MAIN, None
        sys.stdout.flush()
        self._id = os.fork()
        if not self._id:
            self._run(work, other_end)
        other_end.close()

    def _run(self, work, pipe):
        try:
            if self._leads:
                os.setpgid(0, 0)
            self._pipe.close()
            faulthandler.register(signal.SIGUSR1, sys.__stderr__)
            work(pipe)
        except BaseException as failure:
            traceback.print_exc()
            is_told = isinstance(failure, Stopped)
            pipe.send(Stopped(str(failure) if is_told else f"raised {type(failure).__name__}"))
        finally:
            os._exit(0)

    def send(self, message):
        with suppress(OSError):  # If the fork has died, `receive` says how.
            self._pipe.send(message)

    def receive(self, limit):
        end = time.monotonic() + limit
        # The pipe stays open after a death if the fork has forks of its own.
        while not self._pipe.poll(min(0.5, max(end - time.monotonic(), 0))):
            if self._has_ended(os.WNOHANG) and not self._pipe.poll():
                raise self._death()
            if time.monotonic() >= end:
                if limit >= STEP_LIMIT:
                    self._show_stack()
                raise OutOfTime(f"ran out of {limit:g} s")
        try:
            message = self._pipe.recv()
        except (EOFError, OSError):
            raise self._death() from None
        if isinstance(message, Stopped):
            raise message
        return message

    def _has_ended(self, flags):
        if self._status is None and (ended := os.waitpid(self._id, flags))[0]:
            self._status = os.waitstatus_to_exitcode(ended[1])
        return self._status is not None

    def _death(self):
        self._has_ended(0)
        how = signal.Signals(-self._status).name if self._status < 0 else f"status {self._status}"
        return Stopped(f"died with {how}")

    def _family(self):
        if self._status is not None:
            return []
        process = psutil.Process(self._id)
        return [process, *process.children(recursive=True)]

    def _show_stack(self):
        for process in self._family():
            with suppress(psutil.NoSuchProcess):
                process.send_signal(signal.SIGUSR1)
                time.sleep(0.1)

    def close(self):
        for process in self._family():
            with suppress(psutil.NoSuchProcess):
                process.kill()
        if self._leads:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._id, signal.SIGKILL)
        self._has_ended(0)
        self._pipe.close()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()
