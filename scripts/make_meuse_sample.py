"""Rebuild the files in sample_gpkg from the Meuse survey in R's sp package.

Needs Rscript and sp (Debian: r-cran-sp). Run it from anywhere: python scripts/make_meuse_sample.py
"""

from __future__ import annotations

import io
import os
import subprocess
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import rasterio
from rasterio.transform import from_origin
from shapely.geometry import Polygon

FOLDER = Path(__file__).resolve().parents[1] / "sample_gpkg"
CRS = "EPSG:28992"
CELL = 40.0
NODATA = -9999.0
# The survey's zeros are published as 0.2, half of its lowest reported value.
SHIFTED_ZERO = 0.2
ASSUMED_LIMIT = 0.4
CLASSES = ["ffreq", "soil", "lime", "landuse"]


def from_r(name: str) -> pd.DataFrame:
    """Return one of sp's data sets, with R's row names as the index."""
    code = f'data({name}, package = "sp"); write.csv(as.data.frame({name}), na = "")'
    text = subprocess.run(["Rscript", "-e", code], check=True, capture_output=True, text=True).stdout
    # Class codes stay text, so that they are categories when used as covariates.
    return pd.read_csv(io.StringIO(text), index_col=0, dtype=dict.fromkeys(CLASSES, object))


def make_samples() -> gpd.GeoDataFrame:
    survey = from_r("meuse").rename(columns={"dist.m": "dist_m"}).rename_axis("sample_id").reset_index()
    nondetect = survey["cadmium"] == SHIFTED_ZERO
    survey.loc[nondetect, "cadmium"] = ASSUMED_LIMIT
    survey.insert(survey.columns.get_loc("cadmium") + 1, "nondetect", nondetect)
    places = gpd.points_from_xy(survey.pop("x"), survey.pop("y"))
    return gpd.GeoDataFrame(survey, geometry=places, crs=CRS)


def make_boundary() -> gpd.GeoDataFrame:
    outline = Polygon(from_r("meuse.area")[["x", "y"]].to_numpy())
    return gpd.GeoDataFrame({"name": ["Meuse floodplain"]}, geometry=[outline], crs=CRS)


def write_distance(path: Path) -> None:
    grid = from_r("meuse.grid")
    rows = ((grid["y"].max() - grid["y"]) / CELL).round().astype(int)
    columns = ((grid["x"] - grid["x"].min()) / CELL).round().astype(int)
    cells = np.full((rows.max() + 1, columns.max() + 1), NODATA, dtype="float32")
    cells[rows, columns] = grid["dist"]
    transform = from_origin(grid["x"].min() - CELL / 2, grid["y"].max() + CELL / 2, CELL, CELL)
    shape = {"height": cells.shape[0], "width": cells.shape[1], "count": 1, "dtype": "float32"}
    with rasterio.open(
        path, "w", driver="GTiff", crs=CRS, transform=transform, nodata=NODATA, compress="deflate", **shape
    ) as raster:
        raster.write(cells, 1)
        raster.set_band_description(1, "Distance to the Meuse, scaled to run from 0 to 1 (no unit)")


def main() -> None:
    FOLDER.mkdir(exist_ok=True)
    package = FOLDER / "meuse.gpkg"
    package.unlink(missing_ok=True)
    # A fixed time stamp lets a rebuild give the same bytes.
    os.environ["OGR_CURRENT_DATE"] = "2000-01-01T00:00:00.000Z"
    # GDAL before 3.7 warns about the GeoPackage version that newer ones write by default.
    make_samples().to_file(package, layer="samples", driver="GPKG", VERSION="1.2")
    make_boundary().to_file(package, layer="boundary", driver="GPKG")
    write_distance(FOLDER / "meuse_river_distance.tif")


if __name__ == "__main__":
    main()
