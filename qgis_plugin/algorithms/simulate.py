"""geocens:simulate."""

from __future__ import annotations

from .. import choices, compat, typed
from ..form import Form
from ..styles import Look, graduate
from .base import Algorithm, Run
from .fit_part import only_one


class Simulate(Algorithm):
    ID = "simulate"
    TITLE = "Simulate censored samples"
    PURPOSE = "Makes up samples whose true values are known, to try a method or a sampling plan."
    HELP = (
        "The output has <b>value</b> and <b>censored</b>, as a lab would report them, the bounds "
        "<b>lower</b> and <b>upper</b>, and the <b>truth</b>. Held-out points have <b>split</b> = test and "
        "are never censored.",
        "Without an extent or points, the samples lie on a site grid 1,000 units square, with no CRS.",
        "To draw maps that agree with real samples, use Realisations as rasters.",
    )

    def define(self, form: Form) -> None:
        form.count("N", "Number of samples", "Placed at random. Not used if points are given.", 200, 2)
        form.extent("Extent", "Where to place the samples.")
        form.layer(
            "POINTS", "Points, in place of an extent", "Their fields can be covariates.", compat.POINTS, True
        )
        form.number("CENSORING", "Share to censor", "From 0 to below 1.", 0.3, maxValue=1)
        form.choice(
            "TRANSFORM", "Transform", "The logarithm gives skewed, positive values.", choices.TRANSFORM
        )
        advanced = form.advanced
        advanced.crs("CRS", "CRS", "By default that of the extent or the points.")
        advanced.choice("SIDE", "Censored results lie", "Which values are censored.", choices.SIMULATED_SIDE)
        tip = "One limit, or several to deal out at random. For both tails or intervals: low; high."
        advanced.text("LIMITS", "Limits, in place of a share", tip)
        advanced.choice("COVARIANCE", "Covariance", "How likeness fades with distance.", choices.FAMILY)
        advanced.text("KAPPA", "Shape (kappa)", "For the Matérn, powered exponential and Cauchy families.")
        tip = (
            "Any of intercept, sigma2, phi, tau2, angle, ratio, lambda, x, y, xx, yy, xy, or a field's name."
        )
        advanced.text("PARAMS", "True parameters, such as phi=200, tau2=0.1", tip)
        advanced.number("HOLDOUT", "Share to hold out", "From 0 to below 1.", 0, maxValue=1)
        advanced.seed()
        form.layer_output("OUTPUT", "Simulated samples", "With their true values.", compat.POINTS)

    def perform(self, run: Run) -> None:
        from ..jobs import predicting

        inputs = run.inputs
        points, crs = inputs.optional_features("POINTS"), inputs.crs("CRS") or inputs.extent_crs()
        box = inputs.box(crs)
        only_one(inputs, POINTS=points, EXTENT=box)
        if points and not (crs or points.table.crs):
            crs = "local"
            run.notes.append("The points have no CRS, so they were taken as a site grid in its own units.")
        options = {
            "n": inputs.count("N"),
            "crs": crs,
            "covariance": inputs.choice("COVARIANCE", choices.FAMILY),
            "kappa": inputs.parsed("KAPPA", typed.number),
            "params": inputs.parsed("PARAMS", typed.parameter_values),
            "transform": inputs.choice("TRANSFORM", choices.TRANSFORM),
            "censoring": inputs.number("CENSORING"),
            "side": inputs.choice("SIDE", choices.SIMULATED_SIDE),
            "limits": inputs.numbers("LIMITS") or None,
            "holdout": inputs.number("HOLDOUT"),
            "seed": inputs.count("SEED"),
        }
        if box:
            options["area"] = box
        run.outputs.check()
        table = run.call(
            predicting.simulate_samples,
            points.table if points else None,
            options,
            run.notes,
            run.steps(0, 0.9),
        )
        run.outputs.write_layer("OUTPUT", table, like=points)
        run.outputs.show("OUTPUT", Look("Simulated samples", graduate("value")))
