"""Lists and mappings as people type them into a text box. Scripts may pass Python's own."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import Any

from .exchange import Refusal


def number(given: Any, label: str) -> float:
    try:
        value = float(given)
    except (TypeError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise Refusal(f"“{label}” has {given!r}, which is not a number. Write it like 0.5 or 1200.")
    return value


def numbers(given: Any, label: str, notes: list[str]) -> list[float]:
    """Read numbers between commas, semicolons or spaces, and note where a comma may be a decimal mark."""
    if not isinstance(given, str):
        return [number(item, label) for item in (given if isinstance(given, list | tuple) else [given])]
    if re.search(r"\d[, ]0\d", given):
        raise Refusal(
            f"“{label}” has {given!r}, which looks like a number with a comma or space in it. Write numbers "
            "like 0.05 or 1000, and separate them with semicolons."
        )
    values = [number(item, label) for item in re.split(r"[,;\s]+", given) if item]
    if any(re.fullmatch(r"-?\d+,\d+,?", word) for word in re.split(r"[;\s]+", given)):
        notes.append(
            f"“{label}” has {given!r}, which was read as the {len(values)} numbers "
            f"{'; '.join(f'{value:g}' for value in values)}. Write decimals with a point."
        )
    return values


def _pairs(given: Any, label: str, example: str) -> dict[str, Any]:
    if isinstance(given, Mapping):
        return dict(given)
    parts = [part.rpartition("=") for part in re.split(r"[,;]", str(given)) if part.strip()]
    pairs = {name.strip(): value.strip() for name, _, value in parts}
    if "" in pairs or len(pairs) < len(parts):
        raise Refusal(
            f"“{label}” has {given!r}, which cannot be read. Name each parameter once, and write decimals "
            f"with a point, as in {example}."
        )
    return pairs


def parameter_values(given: Any, label: str) -> dict[str, float]:
    pairs = _pairs(given, label, "tau2=0, phi=250.5")
    return {name: number(value, label) for name, value in pairs.items()}


def parameter_ranges(given: Any, label: str) -> dict[str, list[float]]:
    pairs = _pairs(given, label, "phi=50:2000, tau2=0:0.5")
    return {
        name: [number(end, label) for end in (ends.split(":") if isinstance(ends, str) else ends)]
        for name, ends in pairs.items()
    }
