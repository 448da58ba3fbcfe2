"""Print the table of docs/substitution.md: censored likelihood against both substitutions.

Usage: python scripts/substitution_study.py [number of simulated sites, 100 unless given]
"""

from __future__ import annotations

import sys
import warnings

import numpy as np
import pandas as pd

import geocens

METHODS = {"ml": "censored likelihood", "naive2": "half the limit", "naive1": "the limit"}
TRUTH = {"sigma2": 1.0, "phi": 150.0, "tau2": 0.1}


def one_site(share: float, seed: int) -> list[dict[str, object]]:
    site = geocens.simulate(400, params=TRUTH, transform="log", censoring=share, holdout=0.625, seed=seed)
    test, rows = site.query("split == 'test'"), []
    for method, label in METHODS.items():
        model = geocens.fit(
            site.query("split == 'fit'"), "value", censored="censored", transform="log", method=method
        )
        result = model.predict(test, quantiles=[0.025, 0.975])
        error = np.log(result["median"] / test["truth"])
        scores = {
            "bias": error.mean(),
            "squared": (error**2).mean(),
            "coverage": test["truth"].between(result["q_0.025"], result["q_0.975"]).mean(),
            "plain_bias": (result["prediction"] - test["truth"]).mean(),
            "plain_squared": ((result["prediction"] - test["truth"]) ** 2).mean(),
        }
        rows.append({"share": share, "method": label, **scores})
    return rows


def main(sites: int) -> None:
    warnings.simplefilter("ignore", geocens.GeocensWarning)
    rows = [row for share in (0.2, 0.5, 0.8) for seed in range(sites) for row in one_site(share, seed)]
    print("| censored | method | bias of log | RMSE of log | bias | RMSE | 95% intervals cover |")
    print("|---|---|---|---|---|---|---|")
    for (share, method), mean in (
        pd.DataFrame(rows).groupby(["share", "method"], sort=False).mean().iterrows()
    ):
        print(
            f"| {share:.0%} | {method} | {mean.bias:+.2f} | {mean.squared**0.5:.2f} | {mean.plain_bias:+.2f} "
            f"| {mean.plain_squared**0.5:.2f} | {mean.coverage:.1%} |"
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
