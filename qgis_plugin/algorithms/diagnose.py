"""geocens:diagnose."""

from __future__ import annotations

from qgis import core

from .. import choices, compat
from ..exchange import Keywords, MapOrder
from ..form import Form
from ..inputs import Inputs
from ..styles import Look, mark_samples
from . import map_part
from .base import Algorithm, Run
from .fit_part import read_covariate_rasters

_SCORES = {
    "RMSE": "Root mean square error of the measured values",
    "LOG_SCORE": "Mean log score",
    "COVERAGE95": "Share of results within their 95% interval",
    "FLAGGED": "Flagged samples",
}


def define_validation(form: Form) -> None:
    tip = "Refits the model for each fold. By default each sample is left out in turn, without refitting."
    form.count("FOLDS", "Cross-validation: folds", tip, None, 2)
    form.switch(
        "BLOCKS", "Cross-validation: leave out compact blocks", "A harder test, for gaps in a survey."
    )
    form.seed()


def read_validation(inputs: Inputs) -> Keywords:
    return {"folds": inputs.count("FOLDS"), "blocks": inputs.switch("BLOCKS"), "seed": inputs.count("SEED")}


class Diagnose(Algorithm):
    ID = "diagnose"
    TITLE = "Diagnose a model"
    PURPOSE = "Checks how well a model predicts, and finds the samples that it leans on most."
    HELP = (
        "The output is the samples with their own attributes and the checks. <b>Flagged</b> samples, ringed "
        "in red, sway the estimates far more than the rest. A flag is a reason to check a result for a "
        "typing or unit error, not a reason to remove it.",
        "The <b>cv_</b> fields predict each sample from all the others. About 95% of <b>cv_z_score</b> "
        "should lie between −2 and 2; if far fewer do, the model is overconfident.",
        "The <b>report</b> is one web page with maps, the variogram and these checks. Its area and "
        "thresholds are under Advanced.",
    )

    def define(self, form: Form) -> None:
        form.model()
        advanced = form.advanced
        advanced.number("C", "Influence: SDs above the mean at which to flag", "Lower flags more samples.", 3)
        tip = "How far each covariate is nudged."
        advanced.choice("COVARIATE_STEP", "Influence: covariate step", tip, choices.COVARIATE_STEP)
        define_validation(advanced)
        advanced.count("BINS", "Variogram table: bins", "Classes of distance.", 15, 1)
        advanced.number("MAX_DISTANCE", "Variogram table: longest distance", "In metres, or grid units.")
        advanced.text("DIRECTIONS", "Variogram table: directions, such as 0; 90", "Clockwise from north.")
        map_part.define_report(form)
        map_part.define_area(advanced)
        map_part.define_output_crs(form)
        map_part.define_thresholds(advanced)
        map_part.define_prediction(form)
        map_part.define_model_rasters(form)
        form.layer_output(
            "OUTPUT", "Diagnosed samples", "With influence and cross-validation.", compat.POINTS
        )
        form.report_output("Report", "One web page that can be sent or printed.", "unless skipped")
        tip = "The empirical and the fitted semivariance by distance."
        form.layer_output("VARIOGRAM", "Variogram table", tip, compat.TABLE, "if asked")
        for name, label in _SCORES.items():
            self.addOutput(core.QgsProcessingOutputNumber(name, label))

    def perform(self, run: Run) -> None:
        inputs, outputs = run.inputs, run.outputs
        model, facts = run.open_model()
        run.need_reports()
        from ..jobs import checking

        report = None
        if outputs.wanted("REPORT"):
            area, rasters = map_part.read_area(inputs, facts.crs), read_covariate_rasters(inputs)
            report = map_part.read_report(inputs, MapOrder(area, map_part.read_request(inputs), rasters))
            run.call(checking.check_report, model._fitted.samples, report)
        options = {
            **read_validation(inputs),
            "c": inputs.number("C"),
            "covariate_step": inputs.choice("COVARIATE_STEP", choices.COVARIATE_STEP),
            "label": inputs.text("LABEL"),
        }
        outputs.check()
        if outputs.wanted("VARIOGRAM"):
            self._write_variogram(run, model, facts.quantity)
        checks = run.call(
            checking.run_checks, model, options, run.notes, run.steps(0.05, 0.5 if report else 1)
        )
        table, scores = run.call(checking.diagnosed, model, checks)
        outputs.results.update(scores)
        outputs.write_layer("OUTPUT", table)
        outputs.show("OUTPUT", Look(f"{facts.quantity}: diagnosed samples", mark_samples))
        if report:
            path = outputs.scratch("REPORT")
            run.call(checking.write_report, model, report, checks, path, run.notes, run.steps(0.5, 1))

    def _write_variogram(self, run: Run, model: object, quantity: str) -> None:
        from ..jobs import checking

        options = {
            "bins": run.inputs.count("BINS"),
            "max_distance": run.inputs.number("MAX_DISTANCE"),
            "directions": run.inputs.numbers("DIRECTIONS") or None,
        }
        run.outputs.write_layer("VARIOGRAM", run.call(checking.variogram, model, options, run.steps(0, 0.05)))
        run.outputs.show("VARIOGRAM", Look(f"{quantity}: variogram"))
