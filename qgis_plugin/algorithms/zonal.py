"""geocens:zonal."""

from __future__ import annotations

from .. import compat
from ..form import Form
from ..styles import Look, graduate
from . import map_part
from .base import Algorithm, Run
from .fit_part import read_covariate_rasters


class Zonal(Algorithm):
    ID = "zonal"
    TITLE = "Means over zones"
    PURPOSE = "Estimates the mean of each parcel or exposure unit, and how high that mean could be."
    HELP = (
        "The output is your layer with the fields <b>mean</b>, its <b>sd</b>, its one-sided 95% upper limit "
        "<b>ucl95</b>, and <b>area</b> in m². Compare ucl95 with a standard for the mean.",
        "A threshold of 5 adds <b>area_over_5</b>, the area in m² that is expected to be above 5.",
        "Neighbouring cells err together, and this allows for it. Zonal statistics of the SD raster do not.",
    )

    def define(self, form: Form) -> None:
        form.model()
        form.layer("INPUT", "Zones", "Polygons in any CRS.", compat.POLYGONS)
        map_part.define_thresholds(form, "Each adds the expected area above it.")
        map_part.define_quantiles(form, "Of each zone's mean.")
        map_part.define_target(form, "signal")
        map_part.define_model_rasters(form)
        form.advanced.seed()
        form.layer_output("OUTPUT", "Zone means", "The zones with their results.", compat.POLYGONS)

    def perform(self, run: Run) -> None:
        from ..jobs import predicting

        model, facts = run.open_model()
        zones, rasters = run.inputs.features("INPUT"), read_covariate_rasters(run.inputs)
        request, seed = map_part.read_request(run.inputs, has_uncertainty=False), run.inputs.count("SEED")
        run.outputs.check()
        table = run.call(
            predicting.over_zones, model, zones.table, request, rasters, seed, run.notes, run.steps(0, 0.95)
        )
        run.outputs.write_layer("OUTPUT", table, like=zones)
        run.outputs.show("OUTPUT", Look(f"{facts.quantity}: zone means", graduate("mean")))
