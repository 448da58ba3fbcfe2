"""geocens:predict and geocens:predictpoints."""

from __future__ import annotations

from .. import compat
from ..exchange import MapOrder
from ..form import Form
from ..styles import Look, graduate
from . import map_part
from .base import Algorithm, Run
from .fit_part import read_covariate_rasters


class Predict(Algorithm):
    ID = "predict"
    TITLE = "Predict rasters"
    PURPOSE = "Maps a fitted model: the prediction, its uncertainty, and the chance of exceeding a standard."
    HELP = map_part.RASTERS_HELP

    def define(self, form: Form) -> None:
        form.model()
        map_part.define_area(form)
        map_part.define_thresholds(form)
        map_part.define_output_crs(form)
        map_part.define_prediction(form)
        map_part.define_model_rasters(form)
        map_part.define_rasters(form)

    def perform(self, run: Run) -> None:
        model, facts = run.open_model()
        area = map_part.read_area(run.inputs, facts.crs)
        order = MapOrder(area, map_part.read_request(run.inputs), read_covariate_rasters(run.inputs))
        plan = map_part.plan_rasters(run, order)
        run.outputs.check()
        map_part.write_rasters(run, model, facts, order, plan, 0, 1)


class PredictPoints(Algorithm):
    ID = "predictpoints"
    TITLE = "Predict at points"
    PURPOSE = "Predicts at places of your choice, such as wells, homes or planned boreholes."
    HELP = (
        "The output is your layer with the fields <b>prediction</b> (the expected value), <b>sd</b> (its "
        "uncertainty) and <b>median</b>. A threshold of 5 adds <b>p_over_5</b>, the probability of a value "
        "above 5.",
        "The points may be in any CRS. If the model has covariate fields, the points need them too.",
    )

    def define(self, form: Form) -> None:
        form.model()
        form.layer("INPUT", "Points", "The places to predict at, in any CRS.", compat.POINTS)
        map_part.define_thresholds(form)
        map_part.define_prediction(form)
        map_part.define_model_rasters(form)
        form.layer_output("OUTPUT", "Predicted points", "The points with their predictions.", compat.POINTS)

    def perform(self, run: Run) -> None:
        from ..jobs import predicting

        model, facts = run.open_model()
        points, rasters = run.inputs.features("INPUT"), read_covariate_rasters(run.inputs)
        request = map_part.read_request(run.inputs)
        run.outputs.check()
        table = run.call(
            predicting.at_points, model, points.table, request, rasters, run.notes, run.steps(0, 0.9)
        )
        run.outputs.write_layer("OUTPUT", table, like=points)
        run.outputs.show("OUTPUT", Look(f"{facts.quantity}: predicted points", graduate("prediction")))
