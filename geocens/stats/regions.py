"""Overlapping regions that share the map, each predicted from the samples in and around it.

Their weights fade smoothly into each other and depend on the samples alone. So a map has no
seams, and a place gets the same value whatever raster or list of points it is part of.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

from .arrays import Array

_NEAREST = 150
_SURROUND = 1.4  # a region's nearest samples reach at least this many half-diagonals
_FADE = 0.12  # of a region's side, on either side of its edge
_TURNS = np.radians(np.arange(0, 360, 45))
_COMPASS = np.column_stack([np.sin(_TURNS), np.cos(_TURNS)])


class Regions:
    """A tree of boxes in the first two stretched coordinates, split where samples are dense."""

    def __init__(self, points: Array) -> None:
        self._tree = cKDTree(points[:, :2])
        self._nearest = min(_NEAREST, len(points))
        self._centre = (self._tree.mins + self._tree.maxes) / 2
        self._half = np.full(2, 0.75 * (self._tree.maxes - self._tree.mins).max() or 1.0)

    def cover(self, targets: Array) -> Iterator[tuple[Array, Array, Array]]:
        """Yield each region's samples, the targets that it touches, and its unnormalised weights there."""
        axes = np.clip(targets[:, :2], self._centre - self._half, self._centre + self._half).T.copy()
        boxes = [(self._centre, self._half, np.arange(len(targets)))]
        while boxes:
            centre, half, rows = boxes.pop()
            if not len(rows):
                continue
            distance, nearest = self._tree.query(centre, k=list(range(1, self._nearest + 1)))
            crowded = distance[-1] < _SURROUND * np.hypot(*half) and self._nearest < self._tree.n
            if crowded and half[0] > 1e-9 * self._half[0]:
                axis = int(half.argmax())
                step = np.where(np.arange(2) == axis, half / 2, 0)
                for middle in centre - step, centre + step:
                    inside = np.abs(axes[axis][rows] - middle[axis]) < step[axis] * (1 + 2 * _FADE)
                    boxes.append((middle, half - step, rows[inside]))
            else:
                depth = (half[:, None] - np.abs(axes[:, rows] - centre[:, None])) / (
                    4 * _FADE * half[:, None]
                )
                ramp = np.clip(depth + 0.5, 0, 1)
                yield (
                    self._with_distant(nearest, centre, distance[-1], half),
                    rows,
                    np.prod(ramp**2 * (3 - 2 * ramp), axis=0),
                )

    def _with_distant(self, nearest: Array, centre: Array, reach: float, half: Array) -> Array:
        """Add a few samples in every direction, as the nearest may all lie in one cluster."""
        radii = (np.hypot(*half), 1.25 * reach, 1.8 * reach, 3 * reach)
        probes = centre + np.vstack([radius * _COMPASS for radius in radii])
        return np.union1d(nearest, self._tree.query(probes, k=min(2, self._tree.n))[1])
