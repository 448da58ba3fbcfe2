import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import geopandas as gpd
import numpy as np
import pytest
import rasterio
from helpers import FAMILIES, fit, points
from shapely.geometry import MultiPolygon, Point, Polygon, box

import geocens
from geocens.maps.tiles import TileJob


def centres(rasters, crs=None):
    rows, columns = np.indices(rasters["sd"].shape)
    left, _, _, top = rasters.bounds
    size = rasters.transform.a
    return points(
        np.column_stack([left + (columns.ravel() + 0.5) * size, top - (rows.ravel() + 0.5) * size]), crs
    )


def read(path):
    with rasterio.open(path) as source:
        return source.read(1)


def test_geotiffs_are_as_gis_programs_want_them(meuse_model, boundary, tmp_path):
    paths = meuse_model.write_rasters(
        tmp_path / "maps", boundary.to_crs(4326), 7, thresholds=[5], quantiles=[0.95]
    )
    assert list(paths) == ["prediction", "sd", "median", "p_over_5", "q_0.95"]
    assert sorted((tmp_path / "maps").iterdir()) == sorted(paths.values())
    in_memory = meuse_model.predict_raster(boundary.to_crs(4326), 7, thresholds=[5], quantiles=[0.95])
    for name, path in paths.items():
        with rasterio.open(path) as source:
            assert (source.count, source.dtypes[0], source.crs.to_epsg()) == (1, "float32", 28992)
            assert (source.transform.a, source.transform.b, source.transform.e) == (7, 0, -7)
            assert source.transform == in_memory.transform
            assert source.profile["tiled"] and source.compression and source.overviews(1)
            assert (source.tags()["covariance"], source.tags()["layer"]) == ("exponential", name)
            assert source.read(1, masked=True).count() * 49 == pytest.approx(boundary.area.sum(), rel=0.01)
            np.testing.assert_array_equal(source.read(1), in_memory[name].astype("float32"))


@pytest.mark.parametrize(
    ("crs", "area", "size"),
    [(None, (179003, 330001, 180950, 331777), 33), (4326, (5.73, 50.96, 5.7571, 50.9833), 0.0007)],
)
def test_a_cell_equals_predict_at_its_centre(meuse_model, crs, area, size):
    rasters = meuse_model.predict_raster(area, size, crs=crs, thresholds=[2])
    left, bottom, right, top = rasters.bounds
    assert (left, top) == (area[0], area[3]) and 0 <= right - area[2] < size and 0 <= area[1] - bottom < size
    expected = meuse_model.predict(centres(rasters, rasters.crs), thresholds=[2])
    for name, values in rasters.items():
        assert values.ravel() == pytest.approx(expected[name].to_numpy(), rel=1e-9)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    "case",
    [
        {"phi": 120, "tau2": 0.1},
        {"phi": 40, "tau2": 0},
        {"phi": 500, "tau2": 1e-3, "angle": 50, "ratio": 0.3},
    ],
)
def test_fast_rasters_are_within_a_thousandth_of_an_sd(family, case):
    params = {"sigma2": 1, **case}
    samples = geocens.simulate(400, covariance=family, params=params, censoring=0.2)
    model = fit(samples, covariance=family, trend="linear", fixed=params, anisotropy="angle" in case)
    rasters = model.predict_raster((-100, 300, 500, 810), 2, target="signal")
    chosen = np.random.default_rng(0).permutation(rasters["sd"].size)[:8000]
    exact = model.predict(centres(rasters).iloc[chosen], target="signal")
    for name in "prediction", "sd":
        assert np.max(np.abs(rasters[name].ravel()[chosen] - exact[name]) / exact["sd"]) < 1e-3


@pytest.mark.parametrize("unit", [1e-22, 1e-9, 1e9, 1e22])
def test_fast_rasters_do_not_depend_on_the_unit(unit):
    samples, maps = geocens.simulate(400, censoring=0), []
    for scale in 1, unit:
        scaled = samples.assign(lower=scale * samples["lower"], upper=scale * samples["upper"])
        model = fit(scaled, fixed={"sigma2": scale**2, "phi": 100, "tau2": 0.1 * scale**2})
        rasters = model.predict_raster((0, 0, 500, 500), 2)
        maps.append(np.array([rasters["prediction"], rasters["sd"]]) / scale)
    assert np.max(np.abs(maps[1] - maps[0]) / maps[0][1]) < 1e-3


def test_holes_and_separate_parts_are_respected():
    model = fit(geocens.simulate(40))
    ring = Polygon([(10, 20), (610, 55), (540, 700), (33, 640)], [[(200, 200), (410, 230), (300, 450)]])
    area = MultiPolygon([ring, Point(850, 800).buffer(120)])
    rasters = model.predict_raster(area, 13.7)
    assert rasters.crs is None
    np.testing.assert_array_equal(np.isfinite(rasters["sd"]).ravel(), centres(rasters).within(area))
    overlapping = gpd.GeoDataFrame(geometry=[box(0, 0, 600, 600), box(400, 400, 1000, 1000), None])
    assert np.isfinite(model.predict_raster(overlapping, 100)["sd"]).sum() == 68


def test_the_default_map_holds_every_sample_in_round_cells(meuse_model, meuse):
    rasters = meuse_model.predict_raster()
    assert meuse.within(box(*rasters.bounds)).all()
    assert rasters.transform.a == 10 and np.isfinite(rasters["prediction"]).all()


def test_rasters_left_by_another_run_are_pointed_out(meuse_model, tmp_path):
    meuse_model.write_rasters(tmp_path, resolution=100, thresholds={5})
    with pytest.warns(geocens.GeocensWarning, match="p_over_5.tif from an earlier run"):
        meuse_model.write_rasters(tmp_path, resolution=100)


@pytest.mark.parametrize("stop", [geocens.Cancelled, KeyboardInterrupt])
@pytest.mark.parametrize("when", [0.3, 0.9])
def test_an_interrupted_run_leaves_earlier_outputs_whole(meuse_model, tmp_path, stop, when):
    meuse_model.write_rasters(tmp_path, resolution=100)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}

    def progress(fraction, message):
        assert {path: path.read_bytes() for path in tmp_path.glob("[!.]*")} == before
        if fraction >= when:
            raise stop

    with pytest.raises(stop):
        meuse_model.write_rasters(tmp_path, resolution=7, progress=progress)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.fixture(scope="module", params=["dense", "neighbors"])
def mapped(request, tmp_path_factory):
    model = fit(geocens.simulate(300), solver=request.param)
    return model, read(model.write_rasters(tmp_path_factory.mktemp("plain"), resolution=1.2)["sd"])


@pytest.fixture
def copies(monkeypatch):
    """Counts how often the job is packed for a worker."""
    packed = []

    def pack(job):
        packed.append(job)
        return TileJob, (job.predictor, job.grid, job.dtype)

    monkeypatch.setattr(TileJob, "__reduce__", pack)
    return packed


@pytest.mark.study
def test_threads_and_processes_give_the_same_rasters(mapped, tmp_path, copies):
    model, expected = mapped
    for pool in ThreadPoolExecutor(3), ProcessPoolExecutor(2, multiprocessing.get_context("spawn")):
        with pool:
            np.testing.assert_array_equal(
                read(model.write_rasters(tmp_path, resolution=1.2, executor=pool)["sd"]), expected
            )
    assert 1 <= len(copies) <= 4  # for 16 tiles; a pool gives no say in which worker gets a copy


@pytest.mark.pypi
def test_a_dask_cluster_gives_the_same_rasters_from_one_copy(mapped, tmp_path, copies):
    from distributed import Client

    model, expected = mapped
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        for executor in client.get_executor(), client:
            copies.clear()
            paths = model.write_rasters(tmp_path, resolution=1.2, executor=executor)
            np.testing.assert_array_equal(read(paths["sd"]), expected)
            assert len(copies) == 1
