"""The parameters and the work of mapping and reporting, for the algorithms that do either."""

from __future__ import annotations

from typing import Any

from qgis import core

from .. import choices, compat
from ..exchange import Area, Keywords, MapOrder, ModelFacts, ReportOrder
from ..form import Form
from ..inputs import Inputs
from ..styles import raster_look
from .base import Run
from .fit_part import define_covariate_rasters, only_one

RASTERS_HELP = (
    "The <b>prediction</b> is the expected value in each cell, and the <b>SD</b> is its uncertainty. Each "
    "<b>threshold</b>, such as a cleanup standard, adds a map of the probability that it is exceeded, saved "
    "beside the prediction. Only the prediction is ticked when the maps load.",
    "Without an area or an extent the map covers the samples. The cell size is in the units of the output "
    "CRS: in degrees, if the samples are.",
)
_MAIN_RASTERS = {"PREDICTION": "prediction", "SD": "sd", "MEDIAN": "median"}
_RASTER_LISTS = {"EXCEEDANCE_RASTERS": "p_over_", "QUANTILE_RASTERS": "q_"}


def define_area(form: Form) -> None:
    form.layer(
        "MASK", "Area to map", "Polygons in any CRS. Cells outside get no data.", compat.POLYGONS, True
    )
    form.extent("Extent, in place of an area", "By default, the samples with a small margin.")
    form.number("RESOLUTION", "Cell size", "In the output CRS's units. By default a round size is chosen.")


def define_output_crs(form: Form, name: str = "CRS") -> None:
    form.advanced.crs(name, "Output CRS", "By default that of the samples.")


def define_thresholds(form: Form, tip: str = "Each adds the probability of a value above it.") -> None:
    form.text("THRESHOLDS", "Thresholds, such as 2.5; 10", f"In the data's units. {tip}")


def define_target(form: Form, default: str = "measurement") -> None:
    tip = "The nugget is measurement error and variation over very short distances."
    form.advanced.choice(
        "TARGET", "What to predict", tip, choices.TARGET, list(choices.TARGET).index(default)
    )


def define_quantiles(form: Form, tip: str = "Each adds the value that is not exceeded that often.") -> None:
    form.advanced.text("QUANTILES", "Quantiles, such as 0.05; 0.95", tip)


def define_prediction(form: Form) -> None:
    define_quantiles(form)
    define_target(form)
    tip = "Plug-in gives the smaller SD of the CensSpatial package."
    form.advanced.choice("UNCERTAINTY", "Uncertainty", tip, choices.UNCERTAINTY)


def define_model_rasters(form: Form) -> None:
    tip = "A raster for each covariate that was a field, or whose raster has moved."
    define_covariate_rasters(form.advanced, tip)


def define_rasters(form: Form) -> None:
    form.raster_output("PREDICTION", "Prediction", "The expected value, in the data's units.")
    form.raster_output("SD", "Standard deviation", "The prediction's uncertainty.", "unless skipped")
    form.raster_output("MEDIAN", "Median", "Under a transform it is below the prediction.", "if asked")
    form.algorithm.addOutput(core.QgsProcessingOutputMultipleLayers("EXCEEDANCE_RASTERS", "Exceedance maps"))
    form.algorithm.addOutput(core.QgsProcessingOutputMultipleLayers("QUANTILE_RASTERS", "Quantile maps"))


def define_report(form: Form) -> None:
    form = form.advanced
    form.text("TITLE", "Report: title", "By default it names the quantity.")
    form.text("LABEL", "Report: field that names the samples", "By default an id field, else the feature id.")
    form.layer("ZONES", "Report: zones", "Adds a table of each polygon's mean.", compat.POLYGONS, True)
    form.count("REALISATIONS", "Report: realisations", "Adds this many equally likely maps.", 0)


def read_area(inputs: Inputs, samples_crs: str | None, crs_name: str = "CRS") -> Area:
    crs, mask = inputs.crs(crs_name), inputs.optional_features("MASK")
    box = inputs.box(crs or samples_crs)
    only_one(inputs, MASK=mask, EXTENT=box)
    return Area(box, mask.table if mask else None, inputs.number("RESOLUTION"), crs)


def read_request(inputs: Inputs, has_uncertainty: bool = True) -> Keywords:
    return {
        "thresholds": inputs.numbers("THRESHOLDS"),
        "quantiles": inputs.numbers("QUANTILES"),
        "target": inputs.choice("TARGET", choices.TARGET),
        "uncertainty": inputs.choice("UNCERTAINTY", choices.UNCERTAINTY) if has_uncertainty else "full",
    }


def read_report(inputs: Inputs, maps: MapOrder) -> ReportOrder:
    zones = inputs.optional_features("ZONES")
    options = {
        "title": inputs.text("TITLE"),
        "label": inputs.text("LABEL"),
        "realisations": inputs.count("REALISATIONS"),
    }
    return ReportOrder(maps, zones.table if zones else None, options)


def plan_rasters(run: Run, order: MapOrder) -> dict[str, str]:
    """Name the exceedance and quantile files, and return the library's layer for each raster output."""
    from ..jobs import predicting

    outputs, prediction = run.outputs, run.outputs.files["PREDICTION"]
    further = run.call(predicting.further_layers, order.request)
    for name in further:
        outputs.add(name, prediction.with_name(f"{prediction.stem}_{name}.tif"))
    for result, prefix in _RASTER_LISTS.items():
        outputs.results[result] = [str(outputs.files[name]) for name in further if name.startswith(prefix)]
    run.call(predicting.note_leftovers, prediction, list(outputs.files.values()), run.notes)
    main = {output: layer for output, layer in _MAIN_RASTERS.items() if outputs.wanted(output)}
    return {**main, **{name: name for name in further}}


def write_rasters(
    run: Run, model: Any, facts: ModelFacts, order: MapOrder, plan: dict[str, str], start: float, end: float
) -> None:
    from ..jobs import predicting

    paths = {layer: run.outputs.scratch(output) for output, layer in plan.items()}
    run.call(predicting.write_rasters, model, order, paths, run.notes, run.steps(start, end))
    for output, layer in plan.items():
        look = raster_look(layer, facts.quantity, facts.is_transformed, hidden=output != "PREDICTION")
        run.outputs.show(output, look, with_output=None if output in _MAIN_RASTERS else "PREDICTION")
