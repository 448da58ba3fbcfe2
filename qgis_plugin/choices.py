"""The library's choices, each with its label. Scripts pass a choice's position, so only ever append."""

from __future__ import annotations

Choices = dict[str | None, str]

METHOD: Choices = {
    "ml": "Maximum likelihood",
    "saem": "Maximum likelihood by SAEM",
    "naive1": "Naive 1: substitute the limit",
    "naive2": "Naive 2: substitute half the limit",
    "seminaive": "Seminaive substitution",
}
FAMILY: Choices = {
    "exponential": "Exponential",
    "gaussian": "Gaussian",
    "spherical": "Spherical",
    "matern": "Matérn",
    "powered_exponential": "Powered exponential",
    "cauchy": "Cauchy",
}
COVARIANCE: Choices = {**FAMILY, "auto": "Automatic: the family with the lowest AIC"}
TREND: Choices = {"constant": "Constant", "linear": "Linear in x and y", "quadratic": "Quadratic in x and y"}
TRANSFORM: Choices = {None: "None", "log": "Logarithm", "boxcox": "Box-Cox"}
SOLVER: Choices = {"auto": "Automatic", "dense": "Dense", "neighbors": "Neighbours, for many samples"}
SIDE: Choices = {"left": "Below the limit", "right": "Above the limit"}
SIMULATED_SIDE: Choices = {**SIDE, "both": "Both tails", "interval": "Intervals"}
DIALECT: Choices = {
    None: "None",
    "wqp": "Water Quality Portal",
    "nwis": "USGS NWIS",
    "equis": "EQuIS",
    "negative": "A negative number is a limit: -2 means below 2",
    "zero": "Zero means below the limit",
}
DECIMAL: Choices = {None: "As the numbers show", ".": "Point", ",": "Comma"}
TARGET: Choices = {"measurement": "A new measurement", "signal": "The field without its nugget"}
UNCERTAINTY: Choices = {"full": "Full", "plugin": "Plug-in: imputed values and trend taken as known"}
COVARIATE_STEP: Choices = {"sd": "One SD of the covariate", "unit": "One unit of the covariate"}
