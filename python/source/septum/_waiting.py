"""Long work runs on a thread of its own, while the caller's shows progress and stays open to Ctrl-C."""

import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from . import _core
from ._errors import warn

T = TypeVar("T")

_POLL_SECONDS = 0.1
_SILENT_SECONDS = 2.0
# Between two lines in a log, where one cannot replace the other.
_LOG_SECONDS = 15.0


class Progress:
    """A line on standard error, once the work has turned out to be long."""

    def __init__(self, wanted: bool) -> None:
        self._started = time.monotonic()
        self._due = _SILENT_SECONDS if wanted else float("inf")
        self._replaces = sys.stderr.isatty() or "ipykernel" in sys.modules
        self._width = 0

    def show(self, text: str) -> None:
        seconds = time.monotonic() - self._started
        if seconds < self._due:
            return
        line = f"septum: {text} ({seconds:.0f} s)"
        if self._replaces:
            print(f"\r{line:{self._width}}", end="", file=sys.stderr, flush=True)
            self._width, self._due = len(line), seconds + 2 * _POLL_SECONDS
        else:
            print(line, file=sys.stderr, flush=True)
            self._due = seconds + _LOG_SECONDS

    def clear(self) -> None:
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)
            self._width = 0


def watch(work: Callable[[_core.Monitor], T], progress: bool, doing: str = "setting up") -> T:
    """Gives what `work` gives. On Ctrl-C, work that reports its progress is stopped and any other is left to end."""
    monitor, line = _core.Monitor(), Progress(progress)
    outcome: Future[T] = Future()

    def settle() -> None:
        try:
            outcome.set_result(work(monitor))
        except BaseException as error:
            outcome.set_exception(error)

    try:
        threading.Thread(target=settle, name="septum", daemon=True).start()
        while True:
            is_done = bool(wait([outcome], _POLL_SECONDS).done)
            text, warnings = monitor.poll()
            if warnings:
                line.clear()
                warn(warnings)
            if is_done:
                return outcome.result()
            line.show(text or doing)
    except BaseException:
        monitor.stop()
        # A run saves its checkpoint before it ends.
        while monitor.poll()[0] is not None and not wait([outcome], _POLL_SECONDS).done:
            pass
        raise
    finally:
        line.clear()
