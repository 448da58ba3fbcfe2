"""Run geocens beside its peers, and print the tables of docs/performance.md. Takes about ten minutes.

Set GEOCENS_DATA to a folder with parana.csv and pce.csv to include their rows. PyKrige needs 11 GB.
"""

from __future__ import annotations

import json
import os
import platform
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path


def run(*case: str) -> dict[str, float]:
    print("running", *case, file=sys.stderr)
    command = [sys.executable, str(Path(__file__).with_name("cases.py")), *case]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.splitlines()[-1])


def cost(figures: dict[str, float], key: str = "seconds") -> str:
    return f"{figures[key]:.3g} s, {figures['megabytes']:,.0f} MB"


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def main() -> None:
    has_data = bool(os.environ.get("GEOCENS_DATA"))
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pykrige", "gpboost"))
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {libraries}")
    header("work", "geocens", "peer")
    if has_data:
        row('Paraná, `"ml"`', cost(run("parana", "ml")), "")
        row('Paraná, `"saem"`, 200 iterations of 15 draws', cost(run("parana", "saem")), "")
    for count in 200, 1000:
        row(f"fit of {count:,} samples", cost(run("small_fit", str(count))), "")
    ours, peer = run("small_map"), run("pykrige_map")
    times = peer["seconds"] / ours["seconds"]
    row(
        "prediction and SD, 1,000 samples, 500 × 500 cells",
        cost(ours),
        f"PyKrige {cost(peer)}: {times:.0f} times as long",
    )
    row("the same to GeoTIFF, 5,000 × 5,000 cells", cost(run("geotiff")), "")
    row("fit of 10,000 samples", cost(run("large", "10000")), "")
    ours, peer = run("large", "100000"), run("gpboost")
    for work, key in ("fit of 100,000 samples", "seconds"), ("500 × 500 cells from that fit", "map_seconds"):
        row(work, cost(ours, key), f"GPBoost {cost(peer, key)}: {peer[key] / ours[key]:.1f} times as long")
    if has_data:
        row("24,701 well samples: read, fit, and a 5 km map of the US", cost(run("national")), "")

    header(
        "censored, of 1,500 samples",
        "below the dense maximum log-likelihood",
        "RMS difference of the map, in SDs",
    )
    for share in 0.4, 0.8:
        figures = run("agreement", str(share))
        row(f"{share:.0%}", f"{figures['loglik_gap']:.3f}", f"{figures['rms_sd']:.3f}")
    if has_data:
        scores = run("national_scores")
        header("held-out log score", "censored likelihood", "Naive 2")
        for label, suffix in ("every sample", ""), ("the first sample of each place", "_one_per_place"):
            row(label, *(f"{scores[method + suffix]:.2f}" for method in ("ml", "naive2")))


if __name__ == "__main__":
    main()
