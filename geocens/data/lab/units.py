"""Units of concentration, converted only where a power of ten does it."""

from __future__ import annotations

import re

import numpy as np

from .numerals import tidy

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


def shift(values: np.ndarray, power: int) -> np.ndarray:
    """Multiply by a power of ten in decimal, so that equal limits stay equal."""
    if power == 0:
        return values
    distinct, positions = np.unique(values, return_inverse=True)
    return np.array([float(f"{value * 10.0**power:.15g}") for value in distinct])[positions]
