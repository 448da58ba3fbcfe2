"""Pooling the samples that share a place, so that one well cannot fill a neighbourhood."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.sparse import csr_matrix

Array = np.ndarray


class Places:
    """The distinct coordinates, and the ``index`` of each sample's place."""

    def __init__(self, coords: Array) -> None:
        order = np.argsort(coords[:, -1])
        if not (np.diff(coords[order, -1]) > 0).all():  # without ties, the far slower sort would agree
            order = np.lexsort(coords.T)
        first = np.concatenate([[True], np.any(np.diff(coords[order], axis=0) != 0, axis=1)])
        self.coords = coords[order[first]]
        self.index = np.empty(len(coords), dtype=np.intp)
        self.index[order] = np.cumsum(first) - 1

    def __len__(self) -> int:
        return len(self.coords)

    @cached_property
    def _members(self) -> csr_matrix:
        count = len(self.index)
        return csr_matrix((np.ones(count), (self.index, np.arange(count))), shape=(len(self), count))

    def total(self, values: Array) -> Array:
        """Sum a vector, or each column of a matrix, over each place."""
        return np.bincount(self.index, values, len(self)) if values.ndim == 1 else self._members @ values

    def shares(self, variance: Array) -> Array:
        """Return each sample's share of its place's precision: exactly 1 if it is alone."""
        return (1 / variance) / self.total(1 / variance)[self.index]

    @cached_property
    def counts(self) -> Array:
        return np.bincount(self.index)

    def pool(self, values: Array, variance: Array) -> tuple[Array, Array]:
        """Return each place's precision-weighted mean of independent ``values``, and its variance."""
        return self.total((values.T * self.shares(variance)).T), 1 / self.total(1 / variance)

    def samples_at(self, places: Array) -> Array:
        return self._members[places].indices
