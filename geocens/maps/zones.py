"""The mean over a polygon, from the joint distribution of the signal at nodes that tile it."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from shapely.geometry import GeometryCollection, Polygon
from shapely.geometry.base import BaseGeometry

from ..data.coordinates import Frame, crs_of
from ..data.samples import Samples, samples_in
from ..engine.fitted import Fitted
from ..engine.prediction import Predictor, number_name
from ..errors import GeocensError, name_rows
from ..progress import Progress
from ..stats.realisations import EXACT_LIMIT, draw_departures
from .areas import check_near, edges_of, expand_ranges, move_polygon, polygons_of, spans

_FEWEST_NODES, _MOST_NODES = 400, 20_000
_LINES_PER_NODE = 4


def zonal(
    fitted: Fitted, predictor: Predictor, polygons: Any, seed: int, progress: Progress
) -> tuple[gpd.GeoDataFrame, list[str]]:
    predictor.require_rasters()
    crs = fitted.samples.crs
    if isinstance(polygons, BaseGeometry):
        polygons = gpd.GeoSeries([polygons], crs=fitted.samples.table.crs)
    if not isinstance(polygons, (gpd.GeoDataFrame, gpd.GeoSeries)):
        raise GeocensError(f"The zones must be a GeoDataFrame of polygons, not a {type(polygons).__name__}.")
    shapes, xy = place_zones(polygons, fitted.samples), samples_in(fitted.samples, crs)
    empty = np.array([shape.is_empty for shape in shapes], dtype=bool)

    request = predictor.request
    names = ["mean", "sd", "ucl95", *(f"q_{number_name(share)}" for share in request.quantiles), "area"]
    names += [f"area_over_{number_name(threshold)}" for threshold in request.thresholds]
    table, covered = np.full((len(shapes), len(names)), np.nan), np.ones(len(shapes))
    for row in np.flatnonzero(~empty):
        progress(row / len(shapes), "Averaging over zones")
        nodes, areas = _nodes(shapes[row], fitted, xy)
        located = predictor.locate(nodes, crs)
        covered[row] = areas[located.usable].sum() / areas.sum()
        if covered[row]:
            coords, design, areas = (part[located.usable] for part in (located.coords, located.design, areas))
            step = progress.part(row / len(shapes), (row + 1) / len(shapes))
            table[row] = _statistics(predictor, coords, design, areas, np.random.default_rng(seed), step)
    notes = []
    if empty.any():
        notes.append(f"The zones in {name_rows(polygons.index[empty])} are not polygons, and get no result.")
    if (gaps := covered < 1 - 1e-9).any():
        notes.append(
            f"A covariate has no data (nodata) in up to {1 - covered.min():.1%} of the zones in "
            f"{name_rows(polygons.index[gaps])}. Their results, and the column area, are for the rest."
        )
    result = pd.DataFrame(table, index=polygons.index, columns=names)
    return gpd.GeoDataFrame(result, geometry=polygons.geometry.values.copy()), notes


def place_zones(polygons: gpd.GeoDataFrame | gpd.GeoSeries, samples: Samples) -> list[BaseGeometry]:
    """Return the zones in the samples' CRS, and refuse a layer without polygons or far from the samples."""
    crs = samples.crs
    source, near = crs_of(polygons, crs, "the zones"), float(np.median(samples_in(samples, crs)[:, 0]))
    shapes = [move_polygon(shape, source, crs, near, "A zone") for shape in polygons.geometry]
    envelopes = [shape.envelope for shape in shapes if not shape.is_empty]
    if not envelopes:
        raise GeocensError("The zones hold no polygon. Choose a polygon layer.")
    check_near(GeometryCollection(envelopes), samples, crs, "The zones' extent")
    return shapes


def _statistics(
    predictor: Predictor,
    coords: np.ndarray,
    design: np.ndarray,
    areas: np.ndarray,
    rng: np.random.Generator,
    progress: Progress,
) -> list[float]:
    """The mean and the areas follow from each node's own distribution; the spread needs joint draws."""
    transform, weights, added = predictor.transform, areas / areas.sum(), predictor.added_variance
    mean, variance = predictor.field.moments(coords, design, progress.part(0, 0.1))
    sd = np.sqrt(variance + added)
    expected, spread = transform.moments(mean, variance + added)
    count = 4000 if len(coords) <= EXACT_LIMIT else 600
    focus = weights * spread / np.maximum(sd, 1e-150)
    signal = mean[:, None] + draw_departures(
        predictor.field, coords, design, focus, count, rng, progress.part(0.1, 1)
    )
    averages = weights @ (
        transform.moments(signal, np.array(added))[0] if added else transform.backward(signal)
    )
    levels = np.quantile(averages, [0.95, *predictor.request.quantiles], method="hazen")
    over = [areas @ predictor.exceedance(mean, sd, threshold) for threshold in predictor.request.thresholds]
    return [weights @ expected, averages.std(), *levels, areas.sum(), *over]


def _nodes(shape: BaseGeometry, fitted: Fitted, samples_xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return nodes, close enough to follow the field and the samples, with the true area of each."""
    frame, covariance = fitted.frame, fitted.posterior.covariance
    low, high = np.reshape(shape.bounds, (2, 2))
    stretch = frame.stretch_at((low + high)[None] / 2, _small_step(frame))[0]
    area = shape.area * stretch.prod()
    among = ((samples_xy >= low) & (samples_xy <= high)).all(axis=1).sum() * shape.area / (high - low).prod()
    for_range = area / (min(covariance.practical_range, 5 * covariance.phi) * covariance.ratio / 4) ** 2
    count = np.clip(max(for_range, 4 * among), _FEWEST_NODES, _MOST_NODES)
    parts = [_part_nodes(part, np.sqrt(area / count) / stretch) for part in polygons_of(shape)]
    nodes, areas = (np.concatenate(column) for column in zip(*parts, strict=True))
    return nodes, areas * frame.stretch_at(nodes, _small_step(frame)).prod(axis=1)


def _small_step(frame: Frame) -> float:
    return 1e-5 if frame.crs.is_geographic else 1.0


def _part_nodes(part: Polygon, cell: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the centroid and the area of the polygon's piece in each cell of a grid."""
    left, bottom, _, top = part.bounds
    lines = _LINES_PER_NODE * int(np.ceil((top - bottom) / cell[1]))
    heights = bottom + (np.arange(lines) + 0.5) * (top - bottom) / lines
    line, start, end = spans(edges_of(part), heights)
    start, end = (start - left) / cell[0], (end - left) / cell[0]
    span, column = expand_ranges(start.astype(np.intp), end.astype(np.intp) + 1)
    start, end = np.maximum(start[span], column), np.minimum(end[span], column + 1)
    _, node = np.unique(column * lines + line[span] // _LINES_PER_NODE, return_inverse=True)
    length, x, y = (
        np.bincount(node, (end - start) * value) for value in (1, (start + end) / 2, heights[line[span]])
    )
    kept = length > 1e-9 * length.max()
    return np.column_stack(
        [left + cell[0] * x[kept] / length[kept], y[kept] / length[kept]]
    ), part.area * length[kept] / length.sum()
