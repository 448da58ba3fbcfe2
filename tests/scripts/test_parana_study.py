import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

ROOT = Path(__file__).parents[2]


def run_study(data, folder):
    command = [sys.executable, str(ROOT / "scripts" / "parana_study.py"), str(data), str(folder)]
    return subprocess.run(
        command, env={**os.environ, "PYTHONPATH": str(ROOT)}, capture_output=True, text=True
    )


@pytest.mark.study
def test_the_study_reproduces_the_paper(data_folder, reference, tmp_path):
    done = run_study(data_folder / "parana.csv", tmp_path)
    assert done.returncode == 0, done.stderr
    fits = pd.read_csv(tmp_path / "fits.csv", index_col="method")
    assert list(fits.index) == ["seminaive", "naive1", "naive2", "saem"]
    assert fits.loc["saem", "loglik"] == pytest.approx(reference["fits"]["parana"]["loglik"], abs=0.1)
    for method in "naive1", "naive2":
        assert fits.loc[method, "loglik"] >= reference["parana_substitution"][method]["loglik"]
    assert fits["test_rmse"].idxmin() == fits["censored_loglik"].idxmax() == "saem"
    assert fits.loc["saem", "test_rmse"] == pytest.approx(reference["parana_paper"]["test_rmse"], abs=0.3)

    predictions = pd.read_csv(tmp_path / "predictions.csv")
    assert len(predictions) == 43
    errors = predictions["saem"] - predictions["rain"]
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(fits.loc["saem", "test_rmse"])
    assert predictions["saem"].between(predictions["lower95"], predictions["upper95"]).all()
    assert all(imread(tmp_path / name).std() > 0.05 for name in ("prediction_bands.png", "maps.png"))


def test_another_table_is_refused_in_one_line(tmp_path):
    (tmp_path / "other.csv").write_text("a,b\n1,2\n")
    done = run_study(tmp_path / "other.csv", tmp_path / "out")
    assert done.returncode == 1
    assert done.stderr.startswith("Error: ")
    assert "east_km" in done.stderr
    assert not (tmp_path / "out").exists()
