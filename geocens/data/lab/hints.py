"""Signs, in columns that the caller did not name, that a table is being misread."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from .cells import flag_meanings
from .rows import Rows, distinct, holds_numbers, plain_name, with_counts
from .units import scale
from .vocabulary import Says

_ANALYTE = re.compile(
    r"(analyte|parameter|param|chemical|characteristic|compound|constituent|determinand|substance|element"
    r"|contaminant|pollutant|stoff)(name|code)?|parmcd|casrn|resultcharacteristic"
)
_UNIT = re.compile(r"(result|value)?(units?|uom|einheit)|resultmeasure(measure)?unit(code)?")
_FLAG = re.compile(r"flag|qual(?!ity)|detect|cens|remark|(?<![a-z])(nd|bdl|lod|lt|q|cc|sign|below)(?![a-z])")
_CENSORING_FLAG = re.compile(r"flag|detect|cens|(?<![a-z])(nd|bdl|lod|lt|cc|below)(?![a-z])")
_DETECTED_FLAG = re.compile(r"(?<!non)(?<!not)(?<!un)(?<!no)detect(ed)?(flag)?$")


def describe_long_table(rows: Rows, value: Any) -> tuple[str | None, str | None]:
    """Return the one analyte and unit that a long table's columns give, and caution if there are several."""
    analyte = unit = None
    for name in rows.names:
        plain = plain_name(name)
        is_analyte = _ANALYTE.fullmatch(plain)
        is_unit = _UNIT.fullmatch(plain.removeprefix(plain_name(value)))
        if name == value or rows.names.count(name) > 1 or not (is_analyte or is_unit):
            continue
        texts = [text for text in rows.texts(name) if text]
        # A column named "unit" may hold rock units, and one named "parameter" any numbers.
        if is_unit and not any("/" in text or scale(text)[0] == "parts" for text in set(texts)):
            continue
        kinds = {scale(text) for text in set(texts)} if is_unit else set(texts)
        if len(kinds) > 1:
            rows.notes.append(
                f"Column {name!r} suggests that the rows mix {'units' if is_unit else 'analytes'}: "
                f"{with_counts(texts)}. They were read as one. Pick one with "
                f"where={{{name!r}: {texts[0]!r}}}."
            )
        elif texts and is_unit:
            unit = unit or texts[0]
        elif texts and not plain.endswith(("cd", "code", "casrn")):
            analyte = analyte or texts[0]
    return analyte, unit


def caution_unused_flags(rows: Rows, value: Any, number: np.ndarray) -> None:
    """Caution about a column that seems to mark non-detects among values read as measured."""
    place = rows.names.index(value)
    for other, name in enumerate(rows.names):
        label = str(name).lower()
        if other == place or rows.names.count(name) > 1:
            continue
        if not _FLAG.search(label) and (abs(other - place) > 1 or rows.data[name].dtype.kind != "O"):
            continue
        if label == "geometry":
            continue
        values, positions = distinct(rows.column(name))
        if len(values) > 30:
            continue
        detected = bool(_DETECTED_FLAG.search(plain_name(name)))
        yes, no = (Says.MEASURED, Says.LEFT) if detected else (Says.LEFT, Says.MEASURED)
        if not _CENSORING_FLAG.search(label):
            yes = no = Says.NOTHING
        meanings = flag_meanings(values, yes, no, {})
        if None in meanings and holds_numbers(rows.data[name]):
            continue
        marks = [meaning in (Says.LEFT, Says.RIGHT, Says.REJECTED) for meaning in meanings]
        marked = np.array(marks, dtype=bool)[positions]
        if marked.any() and _belongs(rows, other, place, number[marked]):
            rows.notes.append(
                f"Column {name!r} seems to mark {marked.sum():,} of the rows as censored or rejected, but it "
                f"was not used, so every number in {value!r} counts as measured. If it belongs to {value!r}, "
                f"pass {'detected' if detected else 'censored'}={name!r}."
            )


def _belongs(rows: Rows, flag: int, value: int, marked: np.ndarray) -> bool:
    """Judge whether a flag column is about the value column, in a table that may hold several analytes."""
    words = set(re.split(r"[\W_]+", str(rows.names[flag]).lower()))
    if plain_name(rows.names[value]) in words:
        return True
    numeric = [place for place, dtype in enumerate(rows.data.dtypes) if dtype.kind in "iuf" and place != flag]
    if any(plain_name(rows.names[place]) in words for place in numeric):
        return False
    earlier = [place for place in numeric if place < flag]
    if not earlier or earlier[-1] == value or value not in numeric:
        return True
    # Limits repeat, and measurements seldom do.
    return len(np.unique(marked)) <= max(len(marked) / 4, min(3, len(marked)))


def caution_named_limits(rows: Rows, value: Any, limits: np.ndarray) -> None:
    """Caution where cells name two different limits, but were all given the same one."""
    given = ~np.isnan(limits)
    if holds_numbers(rows.data[value]) or len(np.unique(limits[given])) != 1:
        return
    words = {plain_name(text) for text in set(rows.texts(value)[given])}
    if words & {"lod", "dl", "mdl", "ld", "ng", "nwg"} and words & {"loq", "ql", "pql", "lq", "bg"}:
        rows.notes.append(
            f"Column {value!r} names both a detection and a quantitation limit, but both were taken as "
            f"{limits[given][0]:g}. Pass limit as a column with each row's own."
        )


def caution_negative_limits(rows: Rows, value: Any, number: np.ndarray) -> None:
    """Caution about a few repeated negative numbers among positive ones."""
    negative = number[number < 0]
    if len(negative) >= 3 and len(np.unique(negative)) <= min(3, len(negative) / 3) and (number > 0).any():
        rows.notes.append(
            f"Column {value!r} repeats the negative values {with_counts(negative.tolist())}, which were read "
            "as measured. If they stand for 'below this limit', pass dialect='negative'."
        )
