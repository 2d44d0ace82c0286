"""Our results beside the paper's Table III: python -m benchmarks.paper REFERENCE OUT

It runs `unripple compare` on a summer and a winter week, and resumes from OUT.
"""

import sys
import time
from pathlib import Path

import pandas as pd

from benchmarks.estimators import WEEKS
from unripple.study.entries import ON_ARRIVAL, PAPER_SCHEMES
from unripple.study.study import compare

# Kaiser, Valverde and Hug, in kW: the mean daily cut, the highest peak's, and the first with cars on arrival.
PAPER = {
    "summer": {
        "none": (2.96, 0.00, 2.96),
        "l1-pilot": (8.71, 6.25, 8.71),
        "l1": (7.25, 6.80, 7.25),
        "l2": (27.47, 24.30, 27.47),
        "l2-pf": (30.38, 28.66, 30.38),
        "ideal": (57.26, 64.27, 57.26),
    },
    "winter": {
        "none": (10.81, 27.05, 10.81),
        "l1-pilot": (17.57, 28.26, 17.57),
        "l1": (22.18, 35.83, 20.68),
        "l2": (21.82, 35.55, 20.32),
        "l2-pf": (29.88, 41.17, 27.08),
        "ideal": (52.17, 70.52, 46.40),
    },
}
_TITLES = ("mean cut (kW)", "with cars on arrival (kW)", "highest peak's cut (kW)", "share of `ideal` (%)")


def markdown(season: str, results: pd.DataFrame) -> str:
    """Each of our figures, with the paper's in brackets."""
    cuts_kw, paper = results["mean_daily_peak_cut_kw"], PAPER[season]
    rows = [[season, *_TITLES, "cold tank (%)", "median gap (%)"], ["---", *["---:"] * 6]]
    for name, (mean_kw, max_kw, on_arrival_kw) in paper.items():
        ours = results.loc[name]
        pairs = (
            (cuts_kw[name], mean_kw),
            (cuts_kw.get(name + ON_ARRIVAL, cuts_kw[name]), on_arrival_kw),
            (ours["max_peak_cut_kw"], max_kw),
            (ours["share_of_ideal_percent"], 100 * mean_kw / paper["ideal"][0]),
        )
        gap = "" if pd.isna(ours["median_gap_percent"]) else f"{ours['median_gap_percent']:.2f}"
        cells = [f"{here:z.1f} [{there:.1f}]" for here, there in pairs]
        rows.append([f"`{name}`", *cells, f"{ours['cold_tank_percent']:.1f}", gap])
    facts = {
        "ripple's mean peak (kW)": results.loc["ripple", "mean_daily_peak_kw"],
        "its cold tank (%)": results.loc["ripple", "cold_tank_percent"],
        **results[["broken_rules", "cars_short", "fallback_plans"]].sum(),
    }
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    return f"{table}\n" + ", ".join(f"{name}: {value:.5g}" for name, value in facts.items())


def main(reference: Path, out: Path) -> None:
    site = reference / "sites/zurich"
    variants = [name + ON_ARRIVAL for name in PAPER_SCHEMES if name not in ("none", "ripple")]
    for season in PAPER:
        began = time.perf_counter()
        compare(site, WEEKS[season], 7, out=out / season, progress=True)
        seconds = time.perf_counter() - began
        results = compare(
            site, WEEKS[season], 7, schemes=[*PAPER_SCHEMES, *variants], out=out / season, progress=True
        )
        print(markdown(season, results), f"\nThe seven schemes took {seconds:.0f} s.", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
