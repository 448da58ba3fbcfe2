"""The trend's design matrix: centred and scaled for the arithmetic, uncentred for the reader."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .covariates import Covariate

TERMS = {"constant": [], "linear": ["x", "y"], "quadratic": ["x", "y", "xx", "yy", "xy"]}


@dataclass(frozen=True)
class Trend:
    """``centres`` and ``scales`` run over x, y and then the covariates' terms."""

    kind: str
    covariates: tuple[Covariate, ...]
    centres: tuple[float, ...]
    scales: tuple[float, ...]

    @classmethod
    def of(cls, kind: str, covariates: Sequence[Covariate], coords: np.ndarray, encoded: np.ndarray) -> Trend:
        columns = np.column_stack([coords[:, :2], encoded])
        centres, scales = columns.mean(axis=0), columns.std(axis=0)
        # Rounding must not be blown up into a column that seems to vary.
        size = np.abs(columns).max(axis=0)
        size[:2] = 1e3 * size[:2].max()
        scales = np.where(scales > 1e-12 * size, scales, np.where(size > 0, size, 1))
        return cls(kind, tuple(covariates), tuple(centres.tolist()), tuple(scales.tolist()))

    @property
    def names(self) -> list[str]:
        return [
            "intercept",
            *TERMS[self.kind],
            *(term for covariate in self.covariates for term in covariate.terms),
        ]

    def design(self, coords: np.ndarray, encoded: np.ndarray) -> np.ndarray:
        centres, scales = np.array(self.centres), np.array(self.scales)
        columns = [np.ones(len(coords))]
        if self.kind != "constant":
            x, y = ((coords[:, :2] - centres[:2]) / scales[:2]).T
            columns += [x, y, x * x, y * y, x * y] if self.kind == "quadratic" else [x, y]
        return np.column_stack([*columns, (encoded - centres[2:]) / scales[2:]])

    def uncentring(self, origin: Sequence[float]) -> np.ndarray:
        """Return the matrix that turns working coefficients into those of raw coordinates and covariates."""
        rate = 1 / np.array(self.scales)
        shift = -(np.array(self.centres) + np.pad(origin, (0, len(rate) - 2))) * rate
        (a, b), (p, q) = rate[:2], shift[:2]
        polynomial = np.array(
            [
                [1, p, q, p * p, q * q, p * q],
                [0, a, 0, 2 * a * p, 0, a * q],
                [0, 0, b, 0, 2 * b * q, b * p],
                [0, 0, 0, a * a, 0, 0],
                [0, 0, 0, 0, b * b, 0],
                [0, 0, 0, 0, 0, a * b],
            ]
        )
        count = 1 + len(TERMS[self.kind])
        matrix = np.diag(np.concatenate([np.zeros(count), rate[2:]]))
        matrix[:count, :count], matrix[0, count:] = polynomial[:count, :count], shift[2:]
        return matrix
