"""Running the library in a Python thread of its own.

pyproj 3.7 crashes when a thread that Qt made uses it for a second task, so everything
that may touch pyproj, even importing it, happens here. QGIS's objects stay in the algorithm's thread.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

from qgis.core import QgsProcessingFeedback

from .exchange import Callback

Result = TypeVar("Result")
_POLL_SECONDS = 0.05


class Stopped(Exception):
    """The user pressed Cancel."""


class Worker:
    """Jobs leave their cautions in ``notes``, which go to the log once each."""

    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self._feedback = feedback
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="geocens")
        self._stop = threading.Event()
        self._latest, self._shown = (0.0, ""), {""}
        self.notes: list[str] = []

    def close(self) -> None:
        self._stop.set()
        self._thread.shutdown()

    def pulse(self) -> None:
        """Stop if the user has cancelled. For the algorithm's own thread."""
        if self._feedback.isCanceled():
            self._stop.set()
            raise Stopped

    def steps(self, start: float, end: float) -> Callback:
        """Return the library's ``progress`` callback for a job that fills a stretch of the progress bar."""

        def report(fraction: float, message: str) -> None:
            if self._stop.is_set():
                raise Stopped
            self._latest = start + fraction * (end - start), message

        return report

    def call(self, job: Callable[..., Result], *arguments: Any) -> Result:
        self.pulse()
        future = self._thread.submit(job, *arguments)
        while not future.done():
            wait([future], _POLL_SECONDS)
            if self._feedback.isCanceled():
                self._stop.set()
            self._relay()
        self.pulse()
        return future.result()

    def _relay(self) -> None:
        fraction, message = self._latest
        self._feedback.setProgress(100 * fraction)
        if message not in self._shown and message != "Starting":
            self._shown.add(message)
            self._feedback.setProgressText(message)

    def log_notes(self) -> None:
        for note in self.notes:
            if note not in self._shown:
                self._shown.add(note)
                self._feedback.pushWarning(note)
