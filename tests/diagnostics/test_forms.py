"""Cross-validation, variograms and comparisons of revisited wells, for every form of model."""

import numpy as np
import pytest
from helpers import fit, xy_of
from scipy.spatial.distance import pdist
from wells import FORMS, wells

import geocens

pytestmark = pytest.mark.filterwarnings("ignore::geocens.GeocensWarning")


@pytest.mark.parametrize("form", ["lab error", "time", "depth"])
def test_a_revisited_place_is_left_out_whole(form):
    samples = wells(20, 60, censoring=0)
    options = {**FORMS[form], "site_effect": True, "trend": "linear"}
    model = fit(samples, **options, priors=True)
    held = {name: model.params[name] for name in model._fitted.options.covariance_names() if name != "kappa"}
    table = fit(samples, **options, fixed=held).cross_validate().table
    assert table["fold"].tolist() == samples["well"].tolist()
    for well in 0, 7, 13:
        own = samples["well"] == well
        expected = fit(samples[~own], **options, fixed=held).predict(samples[own], quantiles=[0.8413447])
        median, sd = expected["median"], np.log(expected.iloc[:, 3] / expected["median"])
        if form == "lab error":  # a held-out result has its own error, which a new place's has not
            sd = np.hypot(sd, np.log1p(2 * samples["lab_sd"] / samples["upper"])[own] / 2)
        z_score = np.log(samples["upper"][own] / median) / sd
        assert table["z_score"][own].to_numpy() == pytest.approx(z_score.to_numpy(), abs=1e-4)


def test_a_class_that_only_one_place_has_gets_no_prediction():
    samples = wells(20, 60, censoring=0)
    samples["soil"] = np.where(samples["well"] == 3, "peat", "sand")
    table = fit(samples, transform="log", covariates=["soil"], site_effect=True).cross_validate().table
    assert table["prediction"].isna().tolist() == (samples["well"] == 3).tolist()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.study
def test_the_solvers_validate_alike_and_the_variogram_follows_its_curve(form):
    samples = wells(170, 300)
    model = fit(samples, **FORMS[form], priors=True, solver="neighbors")
    dense = fit(
        samples, **FORMS[form], priors=True, solver="dense", fixed=model.params.drop("kappa", errors="ignore")
    )
    ours, exact = (own.cross_validate() for own in (model, dense))
    assert ours.table["z_score"].to_numpy() == pytest.approx(exact.table["z_score"].to_numpy(), abs=0.2)
    assert ours.scores["coverage95"] == pytest.approx(0.95, abs=0.04)

    variogram = model.variogram(8, directions=[])
    table, curve = variogram.table, variogram.curve
    assert (table["distance"][0] == 0) == (form != "lab error")
    if FORMS[form]["transform"] == "log":  # a learned scale says nothing of the values below the limit
        truth = wells(170, 300, censoring=0)
        squares = pdist(np.log(truth[["upper"]]), "sqeuclidean")[
            pdist(xy_of(truth)) <= curve["distance"].max()
        ]
        overall = np.average(table["semivariance"], weights=table["pairs"])
        assert overall == pytest.approx(squares.mean() / 2, rel=0.15)
    assert table["semivariance"][0] == pytest.approx(table["fitted"][0], rel=0.25)
    on_curve = np.interp(table["distance"], curve["distance"], curve["fitted"])
    assert on_curve[1:] == pytest.approx(table["fitted"][1:].to_numpy(), rel=0.08)


def test_what_aic_cannot_compare_is_ranked_by_its_predictions():
    samples = wells(30, 70)
    models = {
        "plain": fit(samples),
        "log": fit(samples, transform="log", site_effect=True),
        "learned": fit(samples, transform="learned", site_effect=True, priors=True, time="date"),
    }
    table = geocens.compare(models)
    assert table["log_score"].is_monotonic_decreasing
    assert table.loc["learned", "aic"] == models["learned"].aic
    assert table.loc["learned", ["site_effect", "priors", "time", "depth"]].tolist() == [
        True,
        True,
        True,
        False,
    ]
    assert table.loc["learned", "top_cut"] == pytest.approx(2 * samples["upper"].max())
    del models["learned"]
    assert geocens.compare(models)["aic"].is_monotonic_increasing
