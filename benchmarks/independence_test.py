"""How often the independence test rejects at 5%, beside Fisher's z on the same normal scores."""

import argparse

import numpy as np
from scipy.stats import norm

from tests.support.conditional import DEPENDENT, INDEPENDENT, tables
from truncopt.inference.gcm import measure
from truncopt.margins.pseudo_observations import pseudo_observations

from .measure import heading, row

SHAPES = [(100, 1), (100, 3), (500, 1), (500, 3), (2000, 2), (2000, 4)]


def fisher_z(values: np.ndarray) -> float:
    rows, columns = values.shape
    precision = np.linalg.inv(np.corrcoef(norm.ppf(pseudo_observations(values)).T))
    partial = precision[0, 1] / np.sqrt(precision[0, 0] * precision[1, 1])
    return 2 * norm.sf(abs(np.arctanh(partial)) * np.sqrt(rows - columns - 1))


def rejected(draw, rows: int, given: int, repeats: int) -> str:
    p_values = [
        (measure(table, ("a",), ("b",), table.variables[2:])[1], fisher_z(table.values))
        for table in tables(draw, rows, given, repeats)
    ]
    ours, theirs = 100 * (np.array(p_values) < 0.05).mean(axis=0)
    return f"{ours:.1f} ({theirs:.0f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=200)
    repeats = parser.parse_args().repeats
    print(f"Per cent of {repeats} tables rejected at 5%; Fisher's z in brackets.")
    for title, cases in (("Independent", INDEPENDENT), ("Dependent", DEPENDENT)):
        heading(title, *(f"{rows} rows, {given} given" for rows, given in SHAPES))
        for name, draw in cases.items():
            row(name, *(rejected(draw, rows, given, repeats) for rows, given in SHAPES))


if __name__ == "__main__":
    main()
