"""What the user sees: results on stdout; progress, warnings and one-line refusals on stderr."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
import pandas as pd
from tqdm import tqdm

from ..engine.summary import number
from ..errors import GeocensError, GeocensWarning
from ..progress import Callback
from .spelling import as_flags

_REFUSED, _INTERRUPTED = 1, 130


class Program(click.Group):
    """A group of commands that never shows a traceback for the user's own mistake."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def main(self, *args: Any, **kwargs: Any) -> Any:
        for stream in sys.stdout, sys.stderr:
            if hasattr(stream, "reconfigure"):  # a Windows code page lacks many letters
                stream.reconfigure(errors="backslashreplace")
        try:
            with self._plain_warnings():
                status = super().main(*args, **{**kwargs, "standalone_mode": False}) or 0
        except click.ClickException as error:
            status = self._refuse(error.format_message(), error.exit_code)
        except GeocensError as error:
            status = self._refuse(as_flags(str(error), self._flags()), _REFUSED)
        except MemoryError:
            status = self._refuse(
                "Out of memory. Use a coarser --resolution or --solver neighbors.", _REFUSED
            )
        except (click.Abort, KeyboardInterrupt):
            _tell("Interrupted. Unfinished files were not written.")
            status = _INTERRUPTED
        sys.exit(status)

    def _flags(self) -> dict[str, str]:
        options = (item for command in self.commands.values() for item in command.params)
        return {
            name: f"--{name.replace('_', '-')}"
            for item in options
            if isinstance(item, click.Option) and (name := item.name)
        }

    @staticmethod
    def _refuse(message: str, status: int) -> int:
        _tell(f"Error: {message}")
        return status

    @contextmanager
    def _plain_warnings(self) -> Iterator[None]:
        shown: set[str] = set()

        def show(message: Any, *_: Any, **__: Any) -> None:
            if str(message) not in shown:
                shown.add(str(message))
                _tell(f"Warning: {as_flags(str(message), self._flags())}")

        with warnings.catch_warnings():
            warnings.simplefilter("always", GeocensWarning)
            warnings.showwarning = show
            yield


def _printable(text: str) -> str:
    """Text from a file must not steer the terminal."""
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)


def _tell(message: str) -> None:
    tqdm.write(_printable(" ".join(message.splitlines())), file=sys.stderr)


def say(text: str = "") -> None:
    click.echo(_printable(text))


def say_table(table: pd.DataFrame, index: bool = True, most_rows: int = 30) -> None:
    say(table.head(most_rows).to_string(index=index, float_format=lambda value: number(value, 6), na_rep=""))
    if len(table) > most_rows:
        say(f"... and {len(table) - most_rows:,} more")


def say_written(*paths: Path) -> None:
    for path in paths:
        say(f"Wrote {path}")


@contextmanager
def progress_bar() -> Iterator[Callback]:
    """Yield a progress callback that draws a bar, if stderr is a terminal."""
    layout = "{desc:<32} {percentage:3.0f}% |{bar}| {elapsed}"
    with tqdm(total=1.0, file=sys.stderr, disable=None, leave=False, miniters=0, bar_format=layout) as bar:

        def advance(fraction: float, message: str) -> None:
            bar.set_description_str(message, refresh=False)
            bar.n = min(fraction, 1.0)
            bar.update(0)

        yield advance
