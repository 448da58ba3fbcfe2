"""Groups of nearby points, each with the neighbours that it is conditioned on.

One factorisation serves a whole group, which is several times cheaper than one for each point and
gives every point more neighbours.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..progress import Progress
from .arrays import Array

_FIRST_BLOCK = 160
_THINNING = 4  # each coarser level keeps one point in this many


@dataclass(frozen=True)
class Block:
    given: Array
    own: Array

    @property
    def members(self) -> Array:
        return np.concatenate([self.given, self.own])


def split(points: Array, rows: Array, size: int) -> Iterator[Array]:
    """Cut ``rows`` across their longest side into compact groups of about ``size``, and never more."""
    groups = -(-len(rows) // size)
    if groups <= 1:
        yield rows
        return
    own = points[rows]
    cut = len(rows) * (groups // 2) // groups
    order = np.argpartition(own[:, np.ptp(own, axis=0).argmax()], cut)
    yield from split(points, rows[order[:cut]], size)
    yield from split(points, rows[order[cut:]], size)


class _Levels:
    """Nested random subsets, from coarse to complete, which carry the long-range information."""

    def __init__(self, points: Array) -> None:
        self.order = np.random.default_rng(0).permutation(len(points))
        self.sizes = [len(points)]
        while self.sizes[0] > _FIRST_BLOCK:
            self.sizes.insert(0, max(self.sizes[0] // _THINNING, _FIRST_BLOCK))
        self.trees = [cKDTree(points[self.order[:size]]) for size in self.sizes]

    def nearest(self, level: int, points: Array, count: int) -> Array:
        return self.order[self.trees[level].query(points, k=min(count, self.sizes[level]))[1]]

    def distant(self, level: int, centres: Array, count: int) -> Array:
        """Return the points nearest to each centre on the three levels coarser than ``level``."""
        found = [self.nearest(coarse, centres, count) for coarse in range(max(level - 3, 0), level)]
        return np.hstack([np.empty((len(centres), 0), dtype=np.intp), *found])


def _closest_in_turn(nearest: Array, allowed: Array, count: int) -> Array:
    """Take every point's closest allowed neighbour, then its second, until ``count`` are taken."""
    turn = np.cumsum(allowed, axis=1)[allowed]
    candidates = nearest[allowed][np.argsort(turn, kind="stable")]
    return candidates[np.sort(np.unique(candidates, return_index=True)[1])[:count]]


def ordered_blocks(points: Array, progress: Progress, size: int = 48, neighbors: int = 80) -> list[Block]:
    """Return blocks from coarse to fine, each conditioned on earlier points only, as Vecchia needs."""
    levels = _Levels(points)
    done = np.zeros(len(points), dtype=bool)
    blocks = [Block(np.empty(0, dtype=np.intp), levels.order[: levels.sizes[0]])]
    done[blocks[0].own] = True
    for level in range(1, len(levels.sizes)):
        groups = list(split(points, levels.order[levels.sizes[level - 1] : levels.sizes[level]], size))
        distant = levels.distant(level, np.array([points[own].mean(axis=0) for own in groups]), 24)
        for own, far in zip(groups, distant, strict=True):
            progress.pulse()
            nearest = np.hstack(
                [levels.nearest(level, points[own], 32), levels.nearest(level - 1, points[own], 12)]
            )
            blocks.append(Block(np.union1d(_closest_in_turn(nearest, done[nearest], neighbors), far), own))
            done[own] = True
    return blocks


def surrounded_blocks(
    points: Array, measured: Array, progress: Progress, size: int = 64, neighbors: int = 112
) -> list[Block]:
    """Return blocks that cover the points, each with its neighbours on every side.

    Deep among non-detects the nearest points say little, so some of the rows ``measured`` join too.
    """
    levels = _Levels(points)
    finest = len(levels.sizes) - 1
    if not finest:
        return [Block(np.empty(0, dtype=np.intp), np.arange(len(points)))]
    groups = list(split(points, np.arange(len(points)), size))
    centres = np.array([points[own].mean(axis=0) for own in groups])
    distant = levels.distant(finest, centres, 24)
    measured = np.unique(measured)
    if len(measured) > 1:
        anchors = _Levels(points[measured])
        found = (
            anchors.nearest(len(anchors.sizes) - 1, centres, 24),
            anchors.distant(len(anchors.sizes) - 1, centres, 20),
        )
        distant = np.hstack([distant, measured[np.hstack(found)]])
    outside = np.ones(len(points), dtype=bool)
    blocks = []
    for own, far in zip(groups, distant, strict=True):
        progress.pulse()
        outside[own] = False
        nearest = levels.nearest(finest, points[own], 48)
        given = np.union1d(_closest_in_turn(nearest, outside[nearest], neighbors), far[outside[far]])
        blocks.append(Block(given, own))
        outside[own] = True
    return blocks
