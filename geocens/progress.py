"""Progress through a long piece of work, as seen by the user's callback."""

from __future__ import annotations

from collections.abc import Callable

Callback = Callable[[float, str], object]


class Progress:
    """Maps the fractions of one step onto the whole job. The reported fraction never falls."""

    def __init__(self, callback: Callback | None = None) -> None:
        self._callback = callback
        self._fraction = 0.0
        self._message = "Starting"

    def __call__(self, fraction: float, message: str | None = None) -> None:
        self._fraction = min(max(self._fraction, fraction), 1.0)
        self._message = message or self._message
        self.pulse()

    def pulse(self) -> None:
        """Repeat the last report, which gives the callback a chance to cancel."""
        if self._callback is not None:
            self._callback(self._fraction, self._message)

    def part(self, start: float, end: float) -> Progress:
        """Return the progress of a step that fills ``start`` to ``end`` of this one."""
        if self._callback is None:
            return Progress()
        step = Progress(lambda fraction, message: self(start + fraction * (end - start), message))
        step._message = self._message
        return step
