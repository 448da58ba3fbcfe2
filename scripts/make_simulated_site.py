"""Write sample_gpkg/simulated_site.gpkg: an invented site with every kind of censoring, and its truth."""

from pathlib import Path

import geopandas as gpd
import numpy as np
from shapely.geometry import box

import geocens

AREA = (-93.62, 41.98, -93.60, 41.995)
TRUTH = {"intercept": 1.6, "sigma2": 1.2, "phi": 300.0, "tau2": 0.08}
DETECTION_LIMITS = (1.0, 2.0, 3.0)
TOP_OF_RANGE = 30.0


def main() -> None:
    site = geocens.simulate(
        240, area=AREA, crs="EPSG:4326", params=TRUTH, transform="log", limits=DETECTION_LIMITS, holdout=1 / 6
    )
    fitted = site["split"] == "fit"
    trace = fitted & ~site["censored"] & (site["truth"] < 4) & (site["truth"] > 3)
    site.loc[trace, ["lower", "upper"]] = 3.0, 4.0
    site.loc[fitted & (site["truth"] > TOP_OF_RANGE), ["lower", "upper"]] = TOP_OF_RANGE, np.nan
    site[["lower", "upper"]] = site[["lower", "upper"]].round(2)
    site["result"] = [_as_lab_text(*bounds) for bounds in zip(site["lower"], site["upper"], strict=True)]
    site["sample_id"] = [f"SIM-{number:03}" for number in range(1, len(site) + 1)]
    columns = ["sample_id", "result", "lower", "upper", "truth", "split", "geometry"]

    path = Path(__file__).parent.parent / "sample_gpkg" / "simulated_site.gpkg"
    path.unlink(missing_ok=True)
    layers = {
        "samples": site[columns],
        "boundary": gpd.GeoDataFrame({"name": ["simulated site"]}, geometry=[box(*AREA)], crs=site.crs),
    }
    for name, layer in layers.items():
        described = {"DESCRIPTION": "Simulated data, not measurements"}
        layer.to_file(path, layer=name, index=False, VERSION="1.2", layer_options=described)


def _as_lab_text(lower: float, upper: float) -> str:
    if np.isnan(lower) or np.isnan(upper):
        return f"<{upper:g}" if np.isnan(lower) else f">{lower:g}"
    return f"{lower:g}" if lower == upper else f"{lower:g} to {upper:g}"


if __name__ == "__main__":
    main()
