"""Every option, defined once. A command picks them by name.

An option that is not given reaches the command as None, so the defaults are the library's own.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import click

from ..diagnostics.influence import COVARIATE_STEPS
from ..engine.options import COVARIANCES, METHODS, SOLVERS, TRANSFORMS, TRENDS
from ..engine.prediction import TARGETS, UNCERTAINTIES
from . import values

Given = dict[str, Any]
TABLE_FORMATS = ".gpkg, .geojson, .shp, .csv, .tsv or .xlsx"
MODEL_CHOICES = {
    "method": METHODS,
    "covariance": COVARIANCES,
    "trend": TRENDS,
    "transform": tuple(name or "none" for name in TRANSFORMS),
}

FILE = ("layer", "x", "y", "crs", "decimal", "encoding")
RESULTS = (
    "value", "censored", "side", "detected", "limit", "lower", "upper", "dialect", "where", "decimal", "unit",
)  # fmt: skip
MODEL = (
    "method", "covariance", "kappa", "trend", "covariates", "transform", "anisotropy", "fixed", "start",
    "bounds", "solver", "seed", "draws", "burn_in", "iterations", "cut_point", "constants",
)  # fmt: skip
AREA = ("area", "area_layer", "resolution")
PREDICTION = ("thresholds", "quantiles", "target", "uncertainty")
REPORT = ("zones", "zones_layer", "realisations", "title", "label")
VALIDATION = ("folds", "blocks")


def text(metavar: str, help: str, parse: Callable[[Any], Any] | None = None, **more: Any) -> dict[str, Any]:
    def convert(context: click.Context, option: click.Parameter, given: Any) -> Any:
        return None if given is None or given == () else given if parse is None else parse(given)

    return {"metavar": metavar, "help": help, "callback": convert, **more}


def listed(metavar: str, help: str, parse: Callable[[Any], Any] | None = None) -> dict[str, Any]:
    return text(metavar, help, parse, multiple=True)


def choice(choices: Iterable[str], help: str) -> dict[str, Any]:
    return {"type": click.Choice(list(choices)), "help": help}


def whole(help: str, least: int = 0) -> dict[str, Any]:
    def check(given: int) -> int:
        if given < least:
            raise click.BadParameter(f"{given} is too small. Give {least} or more.")
        return given

    return text("N", help, check, type=int)


def real(help: str) -> dict[str, Any]:
    return text("NUMBER", help, values.number)


def flag(help: str) -> dict[str, Any]:
    return {"is_flag": True, "default": None, "help": help}


_OPTIONS: dict[str, dict[str, Any]] = {
    "layer": text("NAME", "The layer or sheet, if the file has several."),
    "x": text("COLUMN", "The column of x or longitude, if its name is unusual."),
    "y": text("COLUMN", "The column of y or latitude."),
    "crs": text("CRS", "The CRS of a file that states none, such as EPSG:4326, or local for a site grid."),
    "decimal": text("MARK", "The decimal mark, . or , where the file does not show it."),
    "encoding": text("NAME", "The text's encoding, unless it is UTF-8, UTF-16 or Windows-1252."),
    "value": text("COLUMN", "The results: numbers, or lab text such as <0.5."),
    "censored": text("COLUMN", "The flag or qualifier of results beyond their limit."),
    "side": choice(("left", "right"), "Where flagged results lie. Default: left, below the limit."),
    "detected": text("COLUMN", "The opposite flag: true for a measured result."),
    "limit": text("COLUMN|NUMBER", "The limit of censored results that do not state their own."),
    "lower": text("COLUMN", "Lower bounds, in place of --value. Empty means open."),
    "upper": text("COLUMN", "Upper bounds."),
    "dialect": listed(
        "NAME|CODES", "wqp, nwis, equis, negative, zero, or codes as in L=left,G=right.", ",".join
    ),
    "where": listed("CONDITION", "Use only the rows that match, as in analyte=Lead.", values.conditions),
    "unit": text("UNIT", "The results' unit. Units that the table states are converted to it."),
    "method": choice(METHODS, "Default: ml. The last three substitute values, and are for comparison."),
    "covariance": choice(COVARIANCES, "Default: exponential. auto takes the family with the lowest AIC."),
    "kappa": text("NUMBER|fit", "The shape of matern, powered_exponential and cauchy.", values.kappa),
    "trend": choice(TRENDS, "The trend in the coordinates. Default: constant."),
    "covariates": listed("NAME[=RASTER],...", "Covariates: columns, or names with a raster each."),
    "transform": choice(MODEL_CHOICES["transform"], "Default: none. Concentrations usually need log."),
    "anisotropy": flag("Estimate a direction in which the field varies more slowly."),
    "fixed": listed("NAME=NUMBER,...", "Parameters to hold; tau2=0 is no nugget.", values.parameters),
    "start": listed("NAME=NUMBER,...", "Starting values. They are never required.", values.parameters),
    "bounds": listed("NAME=LOW:HIGH,...", "Ranges to search, as in phi=10:500.", values.ranges),
    "solver": choice(SOLVERS, "Default: auto, which is neighbors for large data sets."),
    "seed": whole("The random seed. Default: 0."),
    "draws": whole("SAEM's draws in each iteration. Default: 15.", 1),
    "burn_in": real("The share of SAEM's sweeps that are dropped. Default: 0.25."),
    "iterations": whole("The iterations of SAEM, and the most for seminaive. Default: 200.", 1),
    "cut_point": real("The share of SAEM's iterations without memory. Default: 0.2."),
    "constants": listed("A,B,C", "Seminaive's stopping constants. Default: 0.1,2,0.5.", values.numbers),
    "area": text(
        "FILE|BOX", "Polygons, or xmin,ymin,xmax,ymax in the output CRS. Default: around the samples."
    ),
    "area_layer": text("NAME", "The layer of --area, if its file has several of polygons."),
    "resolution": real("The cell size, in the output CRS's units. Default: up to 600 cells across."),
    "output_crs": text("CRS", "The CRS of the output. Default: that of the samples."),
    "thresholds": listed("NUMBER,...", "Add the probability of exceeding each.", values.numbers),
    "quantiles": listed("SHARE,...", "Add these quantiles, such as 0.95.", values.numbers),
    "target": choice(TARGETS, "Default: measurement. signal leaves out the nugget."),
    "uncertainty": choice(UNCERTAINTIES, "Default: full. plugin treats imputed values as measured."),
    "median": {"default": None, "help": "Write median.tif. Default: only under a transform."},
    "scheduler": text("ADDRESS", "Compute the rasters on the Dask cluster at this address."),
    "zones": text("FILE", "Polygons whose means go in the report."),
    "zones_layer": text("NAME", "The layer of the zones, if their file has several of polygons."),
    "realisations": whole("Add this many simulated maps to the report."),
    "title": text("TEXT", "The report's title."),
    "label": text("COLUMN", "The samples' ids. Default: a column named like one, else the row number."),
    "folds": whole("Refit for this many folds. Default: leave out each sample, without refitting.", 2),
    "blocks": flag("Make the folds of compact blocks, not of random places."),
    "c": text("NUMBER", "Flag influence this many SDs above the mean. Default: 3.", values.not_negative),
    "covariate_step": choice(COVARIATE_STEPS, "Perturb each covariate by its sd, the default, or by a unit."),
}
# Where a saved model already has its samples' CRS and its covariates, these two mean something else.
OF_A_SAVED_MODEL = {
    "crs": {**_OPTIONS["output_crs"], "aliases": ["--output-crs"]},
    "covariates": listed("NAME=RASTER,...", "A raster for each covariate that was a column, or has moved."),
}


def output(what: str, default: str | None = None, metavar: str = "FILE") -> dict[str, Any]:
    described = f"{what} Default: {default}." if default else what
    return text(metavar, described, default=default, aliases=["--out", "-o"])


def takes(*names: str, **own: Mapping[str, Any]) -> Callable[[Callable], Callable]:
    """Give a command the shared options ``names``. ``own`` adds others, or replaces shared ones."""

    def decorate(command: Callable) -> Callable:
        for name in reversed(list(dict.fromkeys([*own, *names]))):
            settings = dict(own.get(name) or _OPTIONS[name])
            spelling = "--median/--no-median" if name == "median" else f"--{name.replace('_', '-')}"
            command = click.option(spelling, *settings.pop("aliases", ()), name, **settings)(command)
        return command

    return decorate


def pick(given: Given, *names: str) -> Given:
    """Return those of the named options that were given."""
    return {name: given[name] for name in names if given.get(name) is not None}


def refuse_unused(given: Given, names: Iterable[str], why: str) -> None:
    """An option that would be ignored is a mistake that the user should hear of."""
    if unused := pick(given, *names):
        raise click.UsageError(f"--{next(iter(unused)).replace('_', '-')} {why}")
