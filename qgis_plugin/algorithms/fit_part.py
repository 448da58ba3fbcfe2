"""The parameters and the work of fitting, for the algorithms that start from samples."""

from __future__ import annotations

from typing import Any

from qgis import core

from .. import choices, compat, typed
from ..exchange import FitOrder, Keywords, ModelFacts, Refusal
from ..form import Form
from ..inputs import Inputs
from ..styles import Look, mark_samples
from .base import Run

RESULTS_HELP = (
    "<b>Results</b> may be numbers, or text as the lab wrote it: &lt;0.5, ND, 0.5 U, &gt;100, 1-2. If "
    "non-detects are stored as their limit, choose the field that flags them. Each counts as "
    "“somewhere below the limit”, so do not substitute half the limit first.",
    "<b>Transform:</b> choose the logarithm for concentrations, which are positive and skewed. Results stay "
    "in the data's own units.",
)
_ESTIMATES = {
    "INTERCEPT": "Intercept",
    "SIGMA2": "Partial sill (sigma2)",
    "PHI": "Range parameter (phi)",
    "TAU2": "Nugget (tau2)",
    "KAPPA": "Shape (kappa)",
    "ANGLE": "Long axis, in degrees clockwise from north",
    "RATIO": "Short axis over long",
    "LAMBDA": "Box-Cox power",
    "PRACTICAL_RANGE": "Practical range",
    "LOGLIK": "Log-likelihood",
    "AIC": "AIC",
    "BIC": "BIC",
    "AICC": "AICc",
    "N": "Samples used",
}


def define_samples(form: Form) -> None:
    form.layer("INPUT", "Samples", "One point for each result.", compat.POINTS)
    form.field(
        "VALUE",
        "Result field",
        "Numbers, or lab text such as <0.5 or ND. Needed unless you give bounds or an agency's format.",
    )
    form.field(
        "CENSORED", "Non-detect flag field", "True, 1, Y, U or < marks a result that lies beyond its limit."
    )
    form.field("LIMIT", "Limit field", "Each row's limit. Without it, a flagged row's result is its limit.")
    form.choice("TRANSFORM", "Transform", "The logarithm suits most concentrations.", choices.TRANSFORM)


def define_options(form: Form) -> None:
    form = form.advanced
    form.text("LIMIT_VALUE", "One limit for all rows", "A number, in place of a limit field.")
    form.field("DETECTED", "Detect flag field", "The opposite flag: false or N marks a non-detect.")
    form.choice("SIDE", "A flagged result lies", "Above the limit is for over-range results.", choices.SIDE)
    form.field("LOWER", "Lower bound field", "With the upper bound, in place of a result. NULL is open.")
    form.field("UPPER", "Upper bound field", "With the lower bound, in place of a result. NULL is open.")
    form.choice(
        "DIALECT", "Lab or agency format", "An agency's table needs no result field.", choices.DIALECT
    )
    form.text(
        "CODES",
        "Your own codes, such as L=left, G=right",
        "Each code means left, right, measured, missing or rejected.",
    )
    form.text(
        "WHERE", "Rows to use, such as analyte=Lead", "Join conditions with 'and'. Only = and 'in' work."
    )
    form.choice("DECIMAL", "Decimal mark", "For text such as 1,250, which has two readings.", choices.DECIMAL)
    form.text("UNIT", "Unit", "Results that state their units are converted to it. Otherwise it is a label.")
    form.crs("CRS", "CRS of samples that have none", "It labels the coordinates, and does not convert them.")
    form.switch("LOCAL", "The samples are on a site grid without a CRS", "Distances are in the grid's units.")
    form.choice(
        "METHOD", "Method", "The substitutions are biased, and are here to compare with.", choices.METHOD
    )
    form.choice("COVARIANCE", "Covariance", "How likeness fades with distance.", choices.COVARIANCE)
    form.text(
        "KAPPA",
        "Shape (kappa): a number, or fit",
        "For the Matérn, powered exponential and Cauchy families: 1.5, 1.5 and 1 unless given.",
    )
    form.switch("ANISOTROPY", "Estimate a direction (anisotropy)", "For plumes, valleys and strata.")
    form.choice("TREND", "Trend", "A drift of the mean across the site.", choices.TREND)
    form.field(
        "COVARIATES",
        "Covariate fields",
        "Text fields are classes. To map, a raster of each field is needed too.",
        several=True,
    )
    define_covariate_rasters(form, "Single-band rasters, such as elevation, in any CRS.")
    form.text(
        "FIXED", "Fixed parameters, such as tau2=0", "tau2=0 is no nugget. lambda fixes the Box-Cox power."
    )
    form.text("START", "Starting values, such as phi=300", "Seldom needed.")
    form.text("BOUNDS", "Search limits, such as phi=50:2000", "The lowest and highest value to try.")
    form.choice("SOLVER", "Solver", "Automatic is dense for a site, neighbours for a region.", choices.SOLVER)
    form.seed()
    form.count("ITERATIONS", "SAEM and seminaive: iterations", "How long the method runs, at most.", 200, 1)
    form.count("DRAWS", "SAEM: draws", "Chains drawn in each iteration.", 15, 1)
    form.number("BURN_IN", "SAEM: burn-in", "The share of sweeps that is dropped.", 0.25, maxValue=1)
    form.number("CUT_POINT", "SAEM: cut point", "The share of iterations without memory.", 0.2, maxValue=1)
    form.text("CONSTANTS", "Seminaive: three stopping constants", "0.1; 2; 0.5 unless given.")


def define_covariate_rasters(form: Form, tip: str) -> None:
    form.several("COVARIATE_RASTERS", "Covariate rasters", tip, compat.RASTERS, optional=True)
    form.text(
        "COVARIATE_NAMES",
        "Names of the covariate rasters",
        "In the rasters' order, between commas. By default each has its layer's name.",
    )


def define_results(form: Form) -> None:
    tip = "The samples with the expected value of each censored result, and its SD."
    form.layer_output("IMPUTED", "Samples with imputed values", tip, compat.POINTS, "if asked")
    add = form.algorithm.addOutput
    for name, label in _ESTIMATES.items():
        add(core.QgsProcessingOutputNumber(name, label))
    add(core.QgsProcessingOutputBoolean("CONVERGED", "Converged"))
    add(core.QgsProcessingOutputString("PARAMS", "Every estimate, as JSON"))
    add(core.QgsProcessingOutputString("STANDARD_ERRORS", "Every standard error, as JSON"))


def read_covariate_rasters(inputs: Inputs) -> dict[str, str]:
    rasters, given = inputs.rasters("COVARIATE_RASTERS"), inputs.text("COVARIATE_NAMES")
    if given is None:
        names = [name for name, _ in rasters]
    else:
        names = [str(name).strip() for name in (given.split(",") if isinstance(given, str) else given)]
    if not len(rasters) == len(names) == len(set(names) - {""}):
        raise Refusal(
            f"There are {len(rasters)} covariate rasters, named {', '.join(names)}. Give each one name of "
            f"its own in “{inputs.label('COVARIATE_NAMES')}”."
        )
    return {name: path for name, (_, path) in zip(names, rasters, strict=True)}


def only_one(inputs: Inputs, **given: Any) -> Any:
    """Return the one of two parameters that is set, and refuse both."""
    chosen = [value for value in given.values() if value is not None]
    if len(chosen) > 1:
        labels = " and ".join(f"“{inputs.label(name)}”" for name in given)
        raise Refusal(f"{labels} cannot be used together. Leave one out.")
    return chosen[0] if chosen else None


def read_order(inputs: Inputs, rasters: dict[str, str]) -> FitOrder:
    """A covariate that is both a field and one of ``rasters`` is fitted from the field."""
    kappa = inputs.text("KAPPA")
    options = {
        **{
            name.lower(): inputs.choice(name, getattr(choices, name))
            for name in ("METHOD", "COVARIANCE", "TREND", "TRANSFORM", "SOLVER")
        },
        **{name.lower(): inputs.count(name) for name in ("SEED", "ITERATIONS", "DRAWS")},
        **{name.lower(): inputs.number(name) for name in ("BURN_IN", "CUT_POINT")},
        **{name.lower(): inputs.parsed(name, typed.parameter_values) for name in ("FIXED", "START")},
        "bounds": inputs.parsed("BOUNDS", typed.parameter_ranges),
        "kappa": "fit" if str(kappa).lower() == "fit" else inputs.parsed("KAPPA", typed.number),
        "anisotropy": inputs.switch("ANISOTROPY"),
    }
    if constants := inputs.numbers("CONSTANTS"):
        options["constants"] = constants
    crs = only_one(inputs, CRS=inputs.crs("CRS"), LOCAL="local" if inputs.switch("LOCAL") else None)
    covariates: dict[str, str | None] = dict.fromkeys(inputs.fields("COVARIATES"))
    covariates.update({name: path for name, path in rasters.items() if name not in covariates})
    return FitOrder(inputs.features("INPUT").table, _read_meaning(inputs), options, crs, covariates)


def _read_meaning(inputs: Inputs) -> Keywords:
    dialect: Any = inputs.choice("DIALECT", choices.DIALECT)
    codes = inputs.text("CODES")
    if isinstance(codes, dict):
        dialect = {**codes, "base": dialect} if dialect else codes
    elif codes is not None:
        dialect = f"{codes}, base={dialect}" if dialect else codes
    limit = inputs.parsed("LIMIT_VALUE", typed.number)
    return {
        **{name.lower(): inputs.field(name) for name in ("VALUE", "CENSORED", "DETECTED", "LOWER", "UPPER")},
        "limit": only_one(inputs, LIMIT=inputs.field("LIMIT"), LIMIT_VALUE=limit),
        "side": inputs.choice("SIDE", choices.SIDE),
        "decimal": inputs.choice("DECIMAL", choices.DECIMAL),
        "dialect": dialect,
        "where": inputs.text("WHERE"),
        "unit": inputs.text("UNIT"),
    }


def fit(run: Run, frame: Any, order: FitOrder, end: float) -> tuple[Any, ModelFacts]:
    """Fit, filling the progress bar up to ``end``, and write the model and the imputed samples if wanted."""
    from ..jobs import models

    outputs = run.outputs
    model = run.call(models.fit_model, frame, order, run.steps(0, end))
    facts = run.call(models.describe, model, run.notes)
    run.log_table(facts.summary)
    run.worker.log_notes()
    outputs.results.update(facts.results)
    if outputs.wanted("MODEL"):
        run.call(models.save, model, outputs.scratch("MODEL"), outputs.files["MODEL"])
    if outputs.wanted("IMPUTED"):
        outputs.write_layer("IMPUTED", run.call(models.imputed, model))
        outputs.show("IMPUTED", Look(f"{facts.quantity}: imputed samples", mark_samples))
    return model, facts
