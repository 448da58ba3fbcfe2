"""Units of concentration, converted only where a power of ten does it."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from .numerals import tidy
from .vocabulary import spelled

_MASS = {"kg": 3, "g": 0, "mg": -3, "ug": -6, "mcg": -6, "ng": -9, "pg": -12}
_AMOUNTS = {
    "mass": _MASS,
    "moles": {"mol": 0, "mmol": -3, "umol": -6, "nmol": -9},
    "charge": {"eq": 0, "meq": -3, "ueq": -6},
    "becquerels": {"kbq": 3, "bq": 0},
    "curies": {"uci": -6, "nci": -9, "pci": -12},
    "colonies": {"cfu": 0},
    "probable number": {"mpn": 0},
    "conductance": {"s": 0, "ms": -3, "us": -6},
}
_BASES = {
    "mass": {**_MASS, "100g": 2},
    "volume": {"m3": 3, "l": 0, "dm3": 0, "dl": -1, "100ml": -1, "ml": -3, "cm3": -3},
    "length": {"m": 0, "cm": -2},
}
# Parts per million may be by mass or by volume, so they convert only among themselves.
_PARTS = {"%": -2, "ppm": -6, "ppb": -9}
_SCALES = {
    f"{amount}/{base}": (f"{what} per {per}", up - down)
    for what, amounts in _AMOUNTS.items()
    for amount, up in amounts.items()
    for per, bases in _BASES.items()
    for base, down in bases.items()
} | {name: ("parts", power) for name, power in _PARTS.items()}
_LENGTHS = spelled("m, cm, mm, km, ft, feet, metres, meters")
_OTHERS = spelled("dd, °c, °f, ntu, mv, s.u., su, ph, ph units, grad, ppt, wt%, ‰")
_DEGREES = re.compile(r"(decimal )?(°|deg|degrees?)[ _]?([nsew]|north|south|east|west)?")
_BRACKETED = re.compile(r"(.*?\w.*?)[\s_,]*[(\[]([^()\[\]]+)[)\]]")
# Databases allow no slash in a name: Pb_mg_kg, pce_ugL.
_APPENDED = re.compile(
    r"(?i)(.*?\w.*?)[\s_,.]+(?:(ppm|ppb|%)|([mnpuµμ]g)[\s_./]?(?:per[\s_]?)?(kg|g|l|ml|m3)|(\S+/\S+))"
)


def scale(unit: str) -> tuple[str, int]:
    """Return what a unit measures and its power of ten. An unknown unit measures only itself.

    >>> scale("µg/L as N")
    ('mass per volume as n', -6)
    """
    text = re.sub(r" ?/ ?", "/", tidy(unit).replace("³", "3")).replace("/100 ", "/100")
    first, _, basis = text.partition(" ")
    if first not in _SCALES:
        return text, 0
    quantity, power = _SCALES[first]
    return f"{quantity} {basis}".strip(), power


def is_unit(text: str) -> bool:
    """Tell whether text is a known unit and nothing more."""
    return tidy(text).replace("³", "3").replace(" ", "") in _SCALES


def looks_like_unit(text: str, lengths: bool = True) -> bool:
    """Tell whether text is a unit of any kind, though it may be one that cannot be converted."""
    text = tidy(text).strip("()[]")
    if scale(text)[0] != text or re.fullmatch(r"[a-z]{2,4}/[a-z0-9]+( .*)?", text):
        return True
    return text in _OTHERS or (lengths and (text in _LENGTHS or bool(_DEGREES.fullmatch(text))))


def split_header(name: Any) -> tuple[str, str | None]:
    """Part a column's name into what it holds and, if it ends in one, a known unit.

    >>> split_header("Blei (µg/l)"), split_header("Pb_mg_kg"), split_header("Cr (VI)")
    (('Blei', 'µg/l'), ('Pb', 'mg/kg'), ('Cr (VI)', None))
    """
    text = str(name).strip()
    if len(text) < 200 and (found := _BRACKETED.fullmatch(text) or _APPENDED.fullmatch(text)):
        stem, *parts = filter(None, found.groups())
        unit = "/".join(parts).strip()
        if is_unit(unit) or is_unit(unit.partition(" ")[0]):
            return stem, unit
    return str(name), None


def shift(values: np.ndarray, power: int) -> np.ndarray:
    """Multiply by a power of ten in decimal, so that equal limits stay equal."""
    if power == 0:
        return values
    distinct, positions = np.unique(values, return_inverse=True)
    return np.array([float(f"{value * 10.0**power:.15g}") for value in distinct])[positions]
