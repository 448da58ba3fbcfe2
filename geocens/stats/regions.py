"""Overlapping regions that share the map, each predicted from the samples in and around it.

Their weights fade smoothly into each other and depend on the samples alone. So a map has no
seams, and a place gets the same value whatever raster or list of points it is part of.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .arrays import Array
from .clusters import Clusters

_MOST_INSIDE = 110  # points within a region and its fading edge
_FADE = 0.12  # of a region's side, on either side of its edge
_BUDGET = 220  # clusters that a region is predicted from
_LEAST_WORTH = 0.01  # of opening a cluster; it keeps the lists short on the way down


def cover(clusters: Clusters, targets: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Yield each region's clusters, the targets that it touches, and its raw weights there.

    A region sees the points near it one by one, and all others in clusters that grow with distance.
    """
    centre = (clusters.low[:, 0] + clusters.high[:, 0]) / 2
    whole = 0.75 * (clusters.high[:, 0] - clusters.low[:, 0]).max() or 1.0
    axes = np.clip(targets[:, :2], centre - whole, centre + whole).T.copy()
    worth = np.zeros(len(clusters.parent))
    boxes = [(centre, np.full(2, whole), np.arange(len(targets)), np.arange(len(worth)))]
    while boxes:
        centre, half, rows, seen = boxes.pop()
        reach = half * (1 + 2 * _FADE)
        beyond = (
            clusters.low[:, seen] - (centre + reach)[:, None],
            (centre - reach)[:, None] - clusters.high[:, seen],
        )
        squared_gap = (np.maximum(np.maximum(*beyond), 0) ** 2).sum(axis=0)
        detail = clusters.detail[seen]
        inside_count = np.count_nonzero((squared_gap + detail) == 0)
        worth[seen] = detail / (squared_gap + 1e-18 * whole**2)
        seen = seen[(worth[clusters.parent[seen]] > _LEAST_WORTH) | (seen == 0)]
        if inside_count > _MOST_INSIDE and half[0] > 1e-9 * whole:
            axis = int(half.argmax())
            step = np.where(np.arange(2) == axis, half / 2, 0)
            for middle in centre - step, centre + step:
                inside = rows[np.abs(axes[axis][rows] - middle[axis]) < step[axis] * (1 + 2 * _FADE)]
                if len(inside):
                    boxes.append((middle, half - step, inside, seen))
        elif len(rows):
            depth = 1 - np.abs(axes[:, rows] - centre[:, None]) / half[:, None]
            ramp = np.clip(depth / (4 * _FADE) + 0.5, 0, 1)
            # Each opening adds one cluster, and none is worth more than its parent.
            own = worth[seen]
            cut = max(np.partition(own, -_BUDGET)[-_BUDGET] if len(own) > _BUDGET else 0, _LEAST_WORTH)
            chosen = seen[(own <= cut) & ((worth[clusters.parent[seen]] > cut) | (seen == 0))]
            yield chosen, rows, np.prod(ramp * ramp * (3 - 2 * ramp), axis=0)
