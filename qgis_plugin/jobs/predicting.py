"""Predictions and realisations: on rasters, at points and over zones."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from geocens import Model, simulate
from geocens.data.samples import Samples, beside
from geocens.engine import conditional
from geocens.engine.prediction import Predictor, Request, predict_points
from geocens.maps.grid import MOST_CELLS_ON_DISK, Grid
from geocens.maps.rasters import about_leftovers
from geocens.maps.tiles import TiledMap
from geocens.maps.zones import zonal
from geocens.progress import Progress
from geocens.stats.arrays import one_blas_thread

from ..exchange import Area, Callback, Keywords, MapOrder, Table
from .frames import to_frame, to_samples, to_table


def shape_of(area: Area) -> Any:
    return area.box if area.mask is None else to_frame(area.mask)


def grid_over(samples: Samples, area: Area) -> Grid:
    return Grid.over(samples, shape_of(area), area.resolution, area.crs, MOST_CELLS_ON_DISK)


def further_layers(request: Keywords) -> list[str]:
    """Return the library's names for the exceedance and quantile layers."""
    return [name for name in Request.of(**request).names if name.startswith(("p_over_", "q_"))]


def note_leftovers(prediction: Path, planned: list[Path], notes: list[str]) -> None:
    notes += about_leftovers([prediction, *planned], f"{prediction.stem}_")


def write_rasters(
    model: Model, order: MapOrder, paths: Mapping[str, Path], notes: list[str], progress: Callback
) -> None:
    request = Request.of(**order.request, median="median" in paths)
    grid = grid_over(model._fitted.samples, order.area)
    tiled = TiledMap(model._fitted, request, order.covariates, grid, None, Progress(progress))
    tiled.write(paths)
    notes += tiled.warnings


def write_realisations(
    model: Model, area: Area, options: Keywords, folder: Path, notes: list[str], progress: Callback
) -> None:
    steps = Progress(progress)
    rasters = model.simulate_raster(
        shape_of(area), area.resolution, crs=area.crs, **options, progress=steps.part(0, 0.8)
    )
    rasters.write(folder, progress=steps.part(0.8, 1))
    notes += rasters.warnings


def _points(model: Model, table: Table) -> Any:
    """Return points to predict at. Only a covariate's text is read as numbers, as it was for the fit."""
    frame = to_frame(table)
    columns = [item.name for item in model._fitted.trend.covariates if item.name in frame.columns]
    if table.untyped and columns:
        frame[columns] = to_samples(table, None, [])[columns]
    return frame


def at_points(
    model: Model, table: Table, request: Keywords, covariates: Any, notes: list[str], progress: Callback
) -> Table:
    points, steps = _points(model, table), Progress(progress)
    with one_blas_thread():
        predictor = Predictor.of(model._fitted, Request.of(**request), covariates, steps)
        results, cautions = predict_points(model._fitted, predictor, points, steps)
    notes += cautions
    return to_table(beside(points, results))


def realisations_at_points(
    model: Model, table: Table, options: Keywords, notes: list[str], progress: Callback
) -> Table:
    points, steps, fitted = _points(model, table), Progress(progress), model._fitted
    with one_blas_thread():
        predictor = Predictor.of(fitted, Request.of((), (), options["target"]), options["covariates"], steps)
        located, cautions = predictor.locate_points(points)
        values = conditional.realisations(fitted, predictor, located, options["n"], options["seed"], steps)
    notes += cautions
    results = pd.DataFrame({f"realisation_{number}": row for number, row in enumerate(values, 1)})
    return to_table(beside(points, results))


def over_zones(
    model: Model,
    table: Table,
    request: Keywords,
    covariates: Any,
    seed: int,
    notes: list[str],
    progress: Callback,
) -> Table:
    zones, steps = to_frame(table), Progress(progress)
    with one_blas_thread():
        predictor = Predictor.of(model._fitted, Request.of(**request), covariates, steps)
        results, cautions = zonal(model._fitted, predictor, zones, seed, steps)
    notes += cautions
    return to_table(beside(zones, results))


def simulate_samples(points: Table | None, options: Keywords, notes: list[str], progress: Callback) -> Table:
    frame = None if points is None else to_samples(points, None, notes)
    return to_table(simulate(**options, points=frame, progress=progress))
