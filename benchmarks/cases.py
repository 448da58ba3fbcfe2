"""The timed work. Each case runs in a process of its own, so that its peak memory is its own."""

from __future__ import annotations

import json
import os
import resource
import statistics
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.special import log_ndtr, ndtri

import geocens

AREA = (0, 0, 1000, 1000)
TRUTH = {"sigma2": 1.0, "phi": 100.0, "tau2": 0.1}
PCE = {"value": "pce_ug_l", "censored": "nondetect", "limit": "limit_ug_l", "transform": "log"}
Figures = dict[str, float]


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """Return the median time, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return statistics.median(times), result


def field(count: int) -> gpd.GeoDataFrame:
    return geocens.simulate(count, area=AREA, params=TRUTH, censoring=0.4)


def fit(samples: gpd.GeoDataFrame, **options: Any) -> geocens.Model:
    return geocens.fit(samples, "value", censored="censored", **options)


def data(name: str) -> Path:
    return Path(os.environ["GEOCENS_DATA"]) / name


def parana(method: str) -> Figures:
    table = pd.read_csv(data("parana.csv")).query("split == 'fit'").rename(columns={"rain": "value"})
    samples = gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(table["east_km"], table["north_km"]))
    seconds, model = timed(
        lambda: fit(samples, crs="local", trend="linear", covariance="gaussian", method=method), 7
    )
    return {"seconds": seconds, "loglik": model.loglik}


def small_fit(count: str) -> Figures:
    samples = field(int(count))
    return {"seconds": timed(lambda: fit(samples), 7 if len(samples) < 500 else 3)[0]}


def small_map() -> Figures:
    model = fit(field(1000))
    return {"seconds": timed(lambda: model.predict_raster(AREA, 2), 5)[0]}


def pykrige_map() -> Figures:
    from pykrige import OrdinaryKriging

    samples, centres = field(1000), np.arange(1.0, 1000, 2)
    variogram = {"psill": TRUTH["sigma2"], "range": 3 * TRUTH["phi"], "nugget": TRUTH["tau2"]}
    peer = OrdinaryKriging(samples.geometry.x, samples.geometry.y, samples["truth"], "exponential", variogram)
    return {"seconds": timed(lambda: peer.execute("grid", centres, centres))[0]}


def geotiff() -> Figures:
    model = fit(field(1000))
    with tempfile.TemporaryDirectory() as folder:
        return {"seconds": timed(lambda: model.write_rasters(folder, AREA, 0.2))[0]}


def large(count: str) -> Figures:
    samples = field(int(count))
    seconds, model = timed(lambda: fit(samples))
    return {
        "seconds": seconds,
        "map_seconds": timed(lambda: model.predict_raster(AREA, 2))[0],
        **model.params,
    }


def gpboost() -> Figures:
    from gpboost import GPModel

    samples, ones = field(100_000), np.ones((250_000, 1))
    xy = np.column_stack([samples.geometry.x, samples.geometry.y])
    cells = np.stack(np.meshgrid(*[np.arange(1.0, 1000, 2)] * 2), axis=-1).reshape(-1, 2)

    def fit_peer() -> Any:
        peer = GPModel(gp_coords=xy, cov_function="exponential", gp_approx="vecchia", num_neighbors=20)
        peer.fit(y=samples["truth"].to_numpy(), X=ones[: len(xy)])
        return peer

    seconds, peer = timed(fit_peer)
    map_seconds, _ = timed(lambda: peer.predict(gp_coords_pred=cells, X_pred=ones, predict_var=True))
    return {"seconds": seconds, "map_seconds": map_seconds}


def national() -> Figures:
    def work() -> None:
        model = geocens.fit(geocens.read(data("pce.csv"), crs="EPSG:4269"), **PCE)
        with tempfile.TemporaryDirectory() as folder:
            model.write_rasters(folder, (-2_400_000, 200_000, 2_300_000, 3_200_000), 5000, crs="EPSG:5070")

    return {"seconds": timed(work)[0]}


def national_scores() -> Figures:
    """Hold out a fifth of the places. Scores are per sample, with densities on the log scale."""
    wells = geocens.read(data("pce.csv"), crs="EPSG:4269")
    place = wells.groupby(["lon", "lat"]).ngroup().to_numpy()
    held = (np.random.default_rng(0).permutation(place.max() + 1) % 5 == 0)[place]
    test, level = wells[held], 0.9
    bounds = geocens.intervals(test, PCE["value"], censored=PCE["censored"], limit=PCE["limit"])
    first, figures = ~pd.Series(place[held]).duplicated().to_numpy(), {}
    for method in "ml", "naive2":
        result = geocens.fit(wells[~held], **PCE, method=method).predict(test, quantiles=[level])
        sd = np.log(result[f"q_{level}"] / result["median"]) / ndtri(level)
        z = np.log(bounds["upper"] / result["median"]) / sd
        scores = np.where(
            bounds["lower"] < bounds["upper"], log_ndtr(z), -(z**2) / 2 - np.log(sd * np.sqrt(2 * np.pi))
        )
        figures.update({method: scores.mean(), f"{method}_one_per_place": scores[first].mean()})
    return figures


def agreement(share: str) -> Figures:
    """The neighbour solver against the dense one, on 1,500 samples."""
    samples = geocens.simulate(1500, area=AREA, params=TRUTH, censoring=float(share))
    near, dense = (fit(samples, solver=solver) for solver in ("neighbors", "dense"))
    ours, exact = (model.predict_raster(AREA, 10) for model in (near, dense))
    return {
        "loglik_gap": dense.loglik - fit(samples, solver="dense", fixed=near.params).loglik,
        "rms_sd": float(np.sqrt(np.mean(((ours["prediction"] - exact["prediction"]) / exact["sd"]) ** 2))),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", geocens.GeocensWarning)
    figures = globals()[sys.argv[1]](*sys.argv[2:])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e6 / 1024
    )
    print(json.dumps({**figures, "megabytes": peak}))
