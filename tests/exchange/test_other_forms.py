"""Matrices in other layouts, and the JSON of older versions of pyvinecopulib."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.support.simulation import random_vinecop, true_levels
from truncopt import TruncOptError, read_vine

OLD_JSON = Path(__file__).with_name("old_json")
# Each takes the matrix in vinecopulib's layout.
LAYOUTS = {"vinecopulib": lambda m: m, "r": lambda m: m[::-1], "joe": lambda m: m[:, ::-1]}


def read(source, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return read_vine(source, **options), " ".join(str(each.message) for each in caught)


def read_text(text):
    Path("m.txt").write_text(text)
    return read("m.txt")


def first_tree(fit):
    return " ".join("-".join(cluster.pair) for cluster in fit.levels[2].clusters)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("first_label", [0, 1])
@pytest.mark.parametrize("empty", [np.nan, 0])
def test_any_vine_in_any_layout(layout, first_label, empty):
    for seed in range(20):
        size = 3 + seed % 5
        vinecop = random_vinecop(size, size - seed % 3 * (size > 3), seed)
        truth = true_levels(vinecop)
        labels = np.where(vinecop.matrix > 0, vinecop.matrix - 1.0 + first_label, empty)
        pd.DataFrame(LAYOUTS[layout](labels)).to_csv("m.csv", header=seed > 9, index=seed > 9)
        trees = len(truth) if first_label == empty else None
        fit, said = read("m.csv", names=truth.variables, trees=trees)
        assert fit.levels == truth
        assert ("count from 0" in said) == (first_label == 0)
        assert ("Joe's vine array" in said) == (layout == "joe")


def test_label_zero_is_told_from_a_truncation():
    whole, said = read_text("3 3 3 3\n2 2 2 0\n0 0 0 0\n1 0 0 0")
    assert whole.trees == 3 and "truncation" not in said
    cut, said = read_text("3 3 3 3\n0 0 2 0\n0 0 0 0\n1 0 0 0")
    assert cut.trees == 1 and "zeros after tree 1" in said
    assert first_tree(whole) == first_tree(cut) == "V1-V4 V2-V4 V3-V4"


@pytest.mark.parametrize(
    ("text", "assumed"),
    [
        ("1 1 2 3\n  2 1 2\n    3 1\n      4", "read as Joe's"),
        ("1,1,2,3\n,2,1,2\n,,3,1\n,,,4", "read as Joe's"),
        ("4,1,2,3\n0,3,1,2\n0,0,2,1\n0,0,0,1", "transpose"),
        ("> s\n4-dimensional R-vine structure, 1-truncated\n2 3 4 4\n    3  \n  2\n1\n> ", ""),
    ],
)
def test_other_ways_to_write_a_path(text, assumed):
    fit, said = read_text(text)
    assert first_tree(fit) == "V1-V2 V2-V3 V3-V4" and assumed in said


def test_a_fault_is_shown_as_the_file_has_it():
    with pytest.raises(TruncOptError, match=r"Row 2, column 1 of the matrix is 0: .*repeat"):
        read_text("0,0,0\n0,1,nan\n2,nan,nan")


def test_an_upper_triangular_model_of_vinecopula_is_turned_with_its_copulas():
    def model(order):
        cells = {"Matrix": "3,1,2,0,2,1,0,0,1", "family": "0,1,23,0,0,4,0,0,0"}
        cells["par"] = "0,0.3,-2,0,0,1.5,0,0,0"
        members = (
            f"{k} = matrix(c({','.join(v.split(',')[::order])}), 3)" for k, v in cells.items()
        )
        fit = read_text(f"list({', '.join(members)})")[0]
        return [(cluster.pair, cluster.copula) for cluster in fit.levels.clusters()]

    assert model(-1) == model(1) and all(copula for _, copula in model(1))


@pytest.mark.parametrize("version", ["0.5.5", "0.6.1"])
def test_old_json_gives_the_log_densities_of_the_version_that_wrote_it(version):
    known = json.loads((OLD_JSON / f"{version}.json").read_text())
    fit, said = read_text(json.dumps(known["model"]))
    densities = np.log(fit.to_vinecopulib().pdf(np.array(known["rows"])))
    # The grid of the tll copula is kept exactly, but the versions evaluate it slightly differently.
    assert densities == pytest.approx(known["log_density"], abs=1e-5)
    assert ("effective parameters" in said) == (version == "0.5.5")
    assert read_text(json.dumps(known["model"]["structure"]))[0].trees == 2


def test_a_matlab_file_is_named(cli):
    Path("m.mat").write_bytes(b"MATLAB 5.0 MAT-file, Platform: GLNXA64".ljust(124) + b"\0\1IM")
    assert "MATLAB's writematrix" in cli.refuses("import", "m.mat")
