"""A second Python process that draws a report's pictures.

Importing matplotlib and drawing take half of a small run, and threads cannot share Python's own work.
The process only saves time: whatever it does not deliver cleanly is done again by the caller.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from ..cores import count_cores
from .startup import importing

# multiprocessing would run the caller's main script again.
_START = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"

Work = Callable[[], Any]


@contextmanager
def painter() -> Iterator[Callable[[Work], Work] | None]:
    """Yield a function that sends work away and returns a wait for its result; None if that cannot help."""
    process = _started()
    if process is None:
        yield None
        return
    line = ThreadPoolExecutor(1)

    def delegate(work: Work) -> Work:
        try:
            answer = line.submit(_exchange, process, pickle.dumps(work))
        except Exception:  # a user's column can hold anything
            return cache(work)
        return cache(lambda: answer.result() or work())

    try:
        yield delegate
    finally:
        # It is not killed, as that could leave matplotlib's cache of fonts locked for good.
        line.shutdown(cancel_futures=True)
        process.communicate()


def _started() -> subprocess.Popen[bytes] | None:
    # A program that has matplotlib already may have styled it, and has no import to save.
    if count_cores() < 2 or "matplotlib" in sys.modules or not sys.executable or hasattr(sys, "frozen"):
        return None
    try:
        return subprocess.Popen(
            [sys.executable, "-c", _START, *sys.path],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
    except OSError:
        return None


def _exchange(process: Any, request: bytes) -> Any:
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        process.stdin.write(request)
        process.stdin.flush()
        return pickle.load(process.stdout)
    return None


def serve() -> None:
    """Answer requests until the caller goes. An error ends the process, and a warning withholds an answer."""
    requests, answers = os.fdopen(0, "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a library that prints must not garble them
    with importing():
        from .. import workflows

        workflows.prepare_to_draw()
    while requests.peek():
        work = pickle.load(requests)
        with warnings.catch_warnings(record=True) as raised:
            result = work()
        pickle.dump(None if raised else result, answers)
        answers.flush()
    os._exit(0)  # tidying up would only keep the caller waiting
