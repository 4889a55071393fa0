"""The paper's 40 cells again: pyvinecopulib's Dissmann selection, our default and AIC.

Finished cells are kept in benchmarks/results, so a second call resumes.
"""

import argparse
import json

import numpy as np
import pandas as pd
import pyvinecopulib as pv
from matplotlib.figure import Figure

from benchmarks.measure import RESULTS, heading, public_table, row
from benchmarks.peer import loglik, our_fit, peer_fit, warm_up

QUICK = [("redwine", 3), ("wdbc", 3), ("abalone", 3)]
CELLS = RESULTS / "cells"


def run_cell(name: str, level: int) -> dict[str, float]:
    frame = pd.read_csv(public_table(f"paper/{name}.csv"))
    peer = peer_fit(frame, level, family_set=pv.families.parametric)
    ours = our_fit(frame, level, families="parametric")
    aic = our_fit(frame, level, families="parametric", criterion="aic")
    return {
        "dissmann_loglik": loglik(peer.value, frame),
        "default_loglik": loglik(ours.value, frame),
        "aic_loglik": loglik(aic.value, frame),
        "dissmann_seconds": peer.cpu_seconds,
        "default_seconds": ours.cpu_seconds,
        "aic_seconds": aic.cpu_seconds,
    }


def cell(name: str, level: int) -> dict[str, float]:
    path = CELLS / f"{name}-{level}.json"
    if not path.exists():
        draft = path.with_suffix(".draft")
        draft.write_text(json.dumps(run_cell(name, level)))
        draft.replace(path)
    return json.loads(path.read_text())


def plot(results: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(12, 6.2), layout="constrained")
    axes = figure.subplots(2, results["data"].nunique(), squeeze=False)
    lines = {
        "default": ("TruncOpt default", "#0072B2", "-o"),
        "aic": ("--criterion aic", "#56B4E9", "--"),
        "dissmann": ("Dissmann (pyvinecopulib)", "#000000", "-s"),
        "brechmann": ("Brechmann, as published", "#777777", ":"),
        "truncopt": ("Trunc-Opt, as published", "#E69F00", ":"),
    }
    for (top, bottom), (name, part) in zip(
        axes.T, results.groupby("data", sort=False), strict=True
    ):
        for key, (label, colour, style) in lines.items():
            ratio = part[f"{key}_loglik"] / part["dissmann_loglik"]
            top.plot(part["level"], ratio, style, color=colour, label=label, markersize=4)
            if f"{key}_seconds" in part:
                cost = part[f"{key}_seconds"]
                bottom.semilogy(part["level"], cost, style, color=colour, markersize=4)
        top.set_title(name)
        bottom.set_xlabel("level")
        for panel in (top, bottom):
            panel.locator_params(axis="x", integer=True)
    axes[0, 0].set_ylabel("log-likelihood / Dissmann's")
    axes[1, 0].set_ylabel("CPU seconds")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="three cells only")
    parser.add_argument("--data", nargs="+", help="these tables only")
    arguments = parser.parse_args()
    CELLS.mkdir(parents=True, exist_ok=True)
    warm_up()
    lines = []
    for line in pd.read_csv(public_table("paper_results.csv")).to_dict("records"):
        key = line["data"], line["level"]
        if (key in QUICK or not arguments.quick) and key[0] in (arguments.data or key):
            print(*key, flush=True)
            lines.append(line | cell(*key))
    results = pd.DataFrame(lines)
    heading(
        "Criterion", "Log-likelihood ratio: least", "mean", "Time ratio: most", "geometric mean"
    )
    for key in ("default", "aic"):
        gain = results[f"{key}_loglik"] / results["dissmann_loglik"]
        cost = results[f"{key}_seconds"] / results["dissmann_seconds"]
        figures = gain.min(), gain.mean(), cost.max(), np.exp(np.log(cost).mean())
        row(key, *(f"{figure:.4f}" for figure in figures))
    plot(results).savefig(RESULTS / "paper-cells.png", dpi=90)


if __name__ == "__main__":
    main()
