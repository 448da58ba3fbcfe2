"""The report as blocks of text, tables and pictures, and their HTML."""

from __future__ import annotations

import base64
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib.resources import files

import jinja2
from matplotlib.figure import Figure

from ..figures.png import DPI, png
from ..messages import worded
from ..progress import Progress

_HALF_A_PAGE = 6.5  # inches; a figure up to this high is still legible when printed two to a page
_DRAWING = threading.RLock()  # matplotlib's parser and caches of text are shared by all threads


@dataclass(frozen=True)
class Paragraph:
    text: str
    kind: str = "paragraph"


@dataclass(frozen=True)
class Finding:
    headline: str
    detail: str
    kind: str = "finding"


@dataclass(frozen=True)
class Cautions:
    """Of the kind "warnings", they stand out."""

    texts: Sequence[str]
    kind: str = "cautions"


@dataclass(frozen=True)
class Facts:
    pairs: Sequence[tuple[str, str]]
    kind: str = "facts"


@dataclass(frozen=True)
class Table:
    """The first cell of a row names it. ``numeric`` are the columns to align on the right."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    numeric: Sequence[int]
    kind: str = "table"


@dataclass(frozen=True)
class Image:
    alt: str
    caption: str
    png: bytes
    is_tall: bool
    kind: str = "image"

    @classmethod
    def drawn(
        cls, draw: Callable[[], Figure], alt: str, caption: str, progress: Progress, dpi: int = DPI
    ) -> Image:
        progress.pulse()
        with _DRAWING:
            figure = draw()
            progress.pulse()
            return cls(alt, caption, png(figure, dpi), figure.get_figheight() > _HALF_A_PAGE)

    @property
    def data(self) -> str:
        return base64.b64encode(self.png).decode("ascii")


Block = Paragraph | Finding | Cautions | Facts | Table | Image


def omitted(reason: str) -> list[Block]:
    """Stand in for a section that cannot be made."""
    return [Paragraph(reason, "omitted")]


def render(title: str, lead: str, warnings: Sequence[str], sections: dict[str, list[Block]]) -> str:
    """``warnings`` come before all sections. An empty section is left out."""
    sections = {"Warnings": [Cautions(warnings, "warnings")], **sections} if warnings else sections
    return fill(__package__, "template.html", title=title, lead=lead, sections=sections)


def fill(package: str, template: str, **values: object) -> str:
    """Fill one of a package's templates. All text is escaped, and remedies are in the front end's terms."""
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=worded,
    )
    page = environment.from_string(files(package).joinpath(template).read_text("utf-8")).render(values)
    # Text that came from undecodable bytes holds surrogates, which no file can.
    return page.encode("utf-8", "replace").decode("utf-8")
