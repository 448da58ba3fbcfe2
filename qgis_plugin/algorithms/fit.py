"""geocens:fit."""

from __future__ import annotations

from ..exchange import Refusal
from ..form import Form
from . import fit_part
from .base import Algorithm, Run


class Fit(Algorithm):
    ID = "fit"
    TITLE = "Fit a model"
    PURPOSE = "Learns how a quantity varies in space from samples that include non-detects."
    HELP = (
        *fit_part.RESULTS_HELP,
        "The log says how many results were measured, censored and dropped, and gives the estimates and any "
        "warnings. Read it before you trust a map.",
        "Save the <b>model file</b>: the other algorithms map, check and compare it without fitting again.",
    )

    def define(self, form: Form) -> None:
        fit_part.define_samples(form)
        fit_part.define_options(form)
        form.model_output("always")
        form.report_output("Summary", "A web page of what was read and estimated.", "if asked")
        fit_part.define_results(form)

    def perform(self, run: Run) -> None:
        from ..jobs import models

        rasters = fit_part.read_covariate_rasters(run.inputs)
        order = fit_part.read_order(run.inputs, rasters)
        if twice := [name for name in rasters if order.covariates[name] is None]:
            raise Refusal(
                f"The covariate {twice[0]!r} is both a field and a raster. Fit from one of them; a field's "
                "raster is needed only to predict."
            )
        run.outputs.check()
        if run.outputs.wanted("REPORT"):
            run.need_reports()
        model, _ = fit_part.fit(run, run.call(models.read_samples, order, run.notes), order, 0.95)
        if run.outputs.wanted("REPORT"):
            from ..jobs import checking

            run.call(checking.write_summary, model, run.outputs.scratch("REPORT"))
