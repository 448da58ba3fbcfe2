"""geocens:map."""

from __future__ import annotations

from ..exchange import MapOrder, Refusal
from ..form import Form
from . import fit_part, map_part
from .base import Algorithm, Run


class Map(Algorithm):
    ID = "map"
    TITLE = "Map from samples"
    PURPOSE = "Goes from samples with non-detects to maps and a report in one step. Start here."
    HELP = (
        *fit_part.RESULTS_HELP,
        *map_part.RASTERS_HELP,
        "The <b>report</b> is one web page with the data, maps, estimates, checks and warnings.",
    )

    def define(self, form: Form) -> None:
        fit_part.define_samples(form)
        map_part.define_area(form)
        map_part.define_thresholds(form)
        fit_part.define_options(form)
        map_part.define_output_crs(form, "OUTPUT_CRS")
        map_part.define_prediction(form)
        map_part.define_report(form)
        map_part.define_rasters(form)
        form.report_output("Report", "One web page that can be sent or printed.", "unless skipped")
        form.model_output("unless skipped")
        fit_part.define_results(form)

    def perform(self, run: Run) -> None:
        from ..jobs import models, predicting

        inputs, outputs = run.inputs, run.outputs
        rasters = fit_part.read_covariate_rasters(inputs)
        order = fit_part.read_order(inputs, rasters)
        if lacking := [name for name in order.covariates if name not in rasters]:
            raise Refusal(
                f"A map needs the covariate {lacking[0]!r} everywhere, but the field has it only at the "
                f"samples. Add a raster of that name to “{inputs.label('COVARIATE_RASTERS')}”."
            )
        samples_crs = None if order.crs == "local" else order.crs or order.samples.crs
        area = map_part.read_area(inputs, samples_crs, "OUTPUT_CRS")
        maps = MapOrder(area, map_part.read_request(inputs), rasters)
        report = map_part.read_report(inputs, maps) if outputs.wanted("REPORT") else None
        plan = map_part.plan_rasters(run, maps)
        outputs.check()

        frame = run.call(models.read_samples, order, run.notes)
        samples = run.call(models.usable_samples, frame, order)
        run.call(predicting.grid_over, samples, area)
        if report:
            run.need_reports()
            from ..jobs import checking

            run.call(checking.check_report, samples, report)
        model, facts = fit_part.fit(run, frame, order, 0.3)
        map_part.write_rasters(run, model, facts, maps, plan, 0.3, 0.6 if report else 1)
        if report:
            path = outputs.scratch("REPORT")
            run.call(checking.write_report, model, report, None, path, run.notes, run.steps(0.6, 1))
