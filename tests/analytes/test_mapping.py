"""From a table of analytes to their folders and the index, in Python and on the command line."""

import shlex
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
from report_page import Page

import geocens
from geocens.cli import main
from geocens.errors import collecting
from geocens.workflows import analytes

HOSTILE = "=1+1 <script>a/b</script>"
STANDARDS = {"lead": "0.02 mg/L", "Benzene": "1 µg/L", HOSTILE: "1 µg/L"}
QUICK = {"resolution": 50, "transform": "log"}


@pytest.fixture(scope="module")
def lab():
    """Lead doubles each year in the west and halves in the east. The other analytes cannot be mapped."""
    rng = np.random.default_rng(0)
    xy, years = np.repeat(rng.uniform(0, 400, (10, 2)), 5, axis=0), np.tile(np.arange(5), 10)
    values = 10 * np.exp(np.where(xy[:, 0] < 200, 0.7, -0.7) * (years - 2) + 0.1 * rng.normal(size=50))
    lead = gpd.GeoDataFrame(
        {
            "well": np.repeat([f"<b>MW-{number}" for number in range(1, 11)], 5),
            "date": [f"{2018 + year}-06-01" for year in years],
            "analyte": "Lead",
            "result": ["<3" if value < 3 else f"{value:.3g}" for value in values],
            "unit": "µg/L",
        },
        geometry=gpd.points_from_xy(*xy.T, crs=32631),
    )
    others = lead.assign(analyte="Benzene", result="<2"), lead.iloc[:10].assign(analyte=HOSTILE)
    return pd.concat([lead, *others], ignore_index=True)


@pytest.fixture(scope="module")
def mapped(lab, tmp_path_factory):
    steps, folder = [], tmp_path_factory.mktemp("site")
    with collecting(notes := []):
        index = geocens.map_analytes(
            lab, "result", standards=STANDARDS, folder=folder, time="date", resolution=50,
            progress=lambda fraction, _: steps.append(fraction),
        )  # fmt: skip
    return index, notes, steps


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.is_file() and path.read_bytes()
        for path in folder.rglob("*")
    }


def band(path):
    with rasterio.open(path) as raster:
        return raster.read(1)


def command(line, capsys, status=0):
    with pytest.raises(SystemExit) as stop:
        main(shlex.split(line), prog_name="geocens")
    out, err = capsys.readouterr()
    assert stop.value.code == status, err
    return out + err


@pytest.mark.study
def test_the_wells_stand_and_move_as_simulated(mapped):
    wells = mapped[0].wells.query("analyte == 'Lead'")
    is_west = wells.geometry.x < 200
    assert wells["trend"].tolist() == np.where(is_west, "rising", "falling").tolist()
    assert wells["status"].tolist() == np.where(is_west, "above", "below").tolist()
    assert wells["well"].tolist() == [f"<b>MW-{number}" for number in range(1, 11)]


def test_an_analyte_that_cannot_be_mapped_is_listed_with_its_reason_and_its_wells(mapped):
    index, notes, _ = mapped
    assert "never detected" in index.analytes.loc["Benzene", "reason"]
    assert "Too few places" in index.analytes.loc[HOSTILE, "reason"]
    assert index.analytes["wells"].to_dict() == {HOSTILE: 2, "Benzene": 10, "Lead": 10}
    assert set(index.wells.query("analyte == 'Benzene'")["status"]) == {"limit above the standard"}
    assert any(note.startswith("Benzene: Not mapped.") for note in notes)
    assert {path.name for path in index.page.parent.iterdir()} == {"Lead", "index.html", "index.csv"}


def test_the_page_and_the_spreadsheet_keep_text_as_text(mapped):
    index = mapped[0]
    page = Page(index.page)
    assert "script" not in dict(page.tags) and "|<b>MW-3|" in page.sections["Wells"]
    assert {attrs["href"] for tag, attrs in page.tags if tag == "a" and attrs["href"][0] != "#"} == {
        "Lead/report.html"
    }
    assert (
        sum(attrs.get("title", "").startswith("above; trend rising") for _, attrs in page.tags)
        == (index.analytes.loc["Lead", "above"])
    )
    table = pd.read_csv(index.page.with_suffix(".csv"))
    assert f"'{HOSTILE}" in set(table["analyte"]) and len(table) == len(index.wells) == 22


def test_progress_rises_to_the_end(mapped):
    steps = mapped[2]
    assert steps == sorted(steps) and steps[-1] == 1


@pytest.mark.study
def test_each_folder_has_what_map_gives_for_that_column(meuse, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    meuse.iloc[::5].to_file("soil.gpkg")
    Path("limits.csv").write_text("Analyte;Threshold;Unit\nZINC ;0,5;g/kg\n")
    options = "--unit mg/kg --resolution 200 --transform log"
    said = command(f"map soil.gpkg lead zinc --standards limits.csv {options} -o many", capsys)
    assert "Warning: lead: It has no standard." in said
    command(f"map soil.gpkg zinc --thresholds 500 {options} -o one", capsys)
    many, one = contents(Path("many/zinc")), contents(Path("one"))
    assert many.keys() == one.keys()
    assert [name for name in one if one[name] != many[name]] == []
    assert geocens.load("many/lead/model.json").n == 31


def test_no_output_replaces_the_standards(lab, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    lab.to_file("lab.gpkg")
    Path("index.csv").write_text("analyte,threshold,unit\nLead,1,mg/L\n")
    assert "is an input" in command("map lab.gpkg result --standards index.csv -o .", capsys, status=1)
    with pytest.raises(geocens.GeocensError, match="is an input"):
        geocens.map_analytes(lab, "result", standards="index.csv", folder=".")


@pytest.fixture
def earlier(tmp_path):
    (tmp_path / "Lead").mkdir()
    for name in "index.html", "Lead/report.html":
        (tmp_path / name).write_text("earlier")
    return contents(tmp_path)


def test_cancelling_stops_the_workers_and_keeps_the_earlier_files(lab, tmp_path, earlier):
    def cancel(fraction, message):
        if fraction > 0:
            raise geocens.Cancelled

    with pytest.raises(geocens.Cancelled):
        geocens.map_analytes(lab, "result", folder=tmp_path, progress=cancel, **QUICK)
    assert contents(tmp_path) == earlier


@pytest.mark.parametrize("wrong", [{"covariance": "expo"}, {"resolution": -1}, {"at_time": "2020"}], ids=str)
def test_a_wrong_option_is_refused_and_keeps_the_earlier_files(lab, tmp_path, earlier, wrong):
    for data in lab, lab[lab["analyte"] == "Lead"]:
        with pytest.raises(geocens.GeocensError, match=next(iter(wrong))):
            geocens.map_analytes(data, "result", folder=tmp_path, **wrong)
    assert contents(tmp_path) == earlier


def test_a_crash_in_one_analyte_spares_the_rest_and_its_earlier_folder(lab, tmp_path, earlier, monkeypatch):
    def crash_on_lead(data, job, *more):
        if data["analyte"].iloc[0] == "Lead":
            job.scratch("report").write_text("half")
            raise ZeroDivisionError
        return real(data, job, *more)

    real = analytes.map_samples
    monkeypatch.setattr(analytes, "map_samples", crash_on_lead)
    found = geocens.map_analytes(lab, "result", folder=tmp_path).analytes
    assert "ZeroDivisionError" in found.loc["Lead", "reason"] and "Too few" in found.loc[HOSTILE, "reason"]
    assert "from an earlier run" in str(found.loc["Lead", "warnings"])
    assert (tmp_path / "Lead/report.html").read_text() == "earlier"


def side_by_side(lab, folder, executor):
    """Lead has five rounds, which are pooled with a warning. Tin has one."""
    lead = lab[lab["analyte"] == "Lead"]
    data = pd.concat([lead, lead.iloc[4::5].assign(analyte="Tin")])
    found = geocens.map_analytes(data, "result", folder=folder, executor=executor, **QUICK).analytes
    assert ["pooled" in str(notes) for notes in found["warnings"]] == [True, False]
    for name in "Lead", "Tin":
        alone = geocens.fit(data[data["analyte"] == name], "result", transform="log").predict_raster(
            resolution=50
        )
        np.testing.assert_allclose(band(folder / name / "prediction.tif"), alone["prediction"], rtol=1e-5)


def test_in_threads_each_analyte_keeps_its_own_warnings(lab, tmp_path):
    with ThreadPoolExecutor(2) as executor:
        side_by_side(lab, tmp_path, executor)


@pytest.mark.pypi
def test_on_a_dask_cluster_too(lab, tmp_path):
    from distributed import Client

    with Client(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as client:
        side_by_side(lab, tmp_path, client)
