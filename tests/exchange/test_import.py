import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.support.oracles import all_cherry_trees
from tests.support.samples import cluster_sets, names, random_levels
from tests.support.simulation import random_vinecop, true_levels
from truncopt import TruncOptError, read_vine

# Every example writes the same file again, so one folder serves them all.
in_one_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
shapes = st.integers(2, 9).flatmap(
    lambda d: st.tuples(st.just(d), st.integers(2, d), st.integers(0, 999))
)

WRITERS = {
    "numpy": lambda m: np.savetxt("m.csv", m),
    "bare": lambda m: np.savetxt("m.csv", m, fmt="%d", delimiter=","),
    "pandas": lambda m: pd.DataFrame(m).to_csv("m.csv"),
    "pandas without index": lambda m: pd.DataFrame(m).to_csv("m.csv", index=False, sep="\t"),
    "R's write.csv2": lambda m: r_frame(m).to_csv("m.csv", sep=";", quoting=2),
    "R's write.table": lambda m: r_frame(m).to_csv("m.csv", sep=" ", quoting=2, index_label=False),
    "spreadsheet": lambda m: (
        pd.DataFrame(m).replace(0, "").to_csv("m.csv", header=False, index=False, encoding="utf-16")
    ),
}


def r_frame(matrix):
    labels = [str(label + 1) for label in range(len(matrix))]
    return pd.DataFrame(matrix, labels, ["V" + label for label in labels])


def read_text(text, **options):
    Path("vine.txt").write_text(text)
    return read_vine("vine.txt", **options)


@pytest.mark.parametrize("writer", WRITERS)
@settings(in_one_folder, max_examples=15)
@given(shapes, st.booleans())
def test_a_matrix_is_read_in_either_layout(writer, shape, for_r):
    vinecop = random_vinecop(*shape)
    matrix = vinecop.matrix.astype(int)
    WRITERS[writer](matrix[::-1] if for_r else matrix)
    fit = read_vine("m.csv", names=names(shape[0]))
    assert fit.levels == true_levels(vinecop)
    assert (fit.weight, fit.rows, fit.method) == (None, None, "imported")


@in_one_folder
@given(shapes)
def test_pyvinecopulibs_json_keeps_its_model(shape):
    vinecop = random_vinecop(*shape)
    vinecop.to_file("model.json")
    sample = vinecop.sample(50, seeds=[1])
    assert read_vine("model.json").to_vinecopulib().pdf(sample) == pytest.approx(
        vinecop.pdf(sample)
    )
    assert read_vine(vinecop.structure, names=names(shape[0])).levels == true_levels(vinecop)


def test_trees_cut_a_full_matrix():
    vinecop = random_vinecop(6, 6)
    fit = read_vine(vinecop.matrix, trees=2, names=names(6))
    vinecop.truncate(2)
    assert fit.levels == true_levels(vinecop)


@pytest.mark.parametrize(
    "text",
    [
        "12345, 23456, 23457, 34578",
        "12345\n23456\n23457\n34578",
        "1 2 3 4 5\n2 3 4 5 6\n2 3 4 5 7\n3 4 5 7 8",
    ],
)
def test_the_papers_cherry_tree_gets_its_vine(text):
    fit = read_text(text)
    assert cluster_sets(fit.levels[5]) == set(map(frozenset, ["12345", "23456", "23457", "34578"]))
    assert {"".join(s.variables): s.multiplicity for s in fit.levels[5].separators} == {
        "2345": 3,
        "3457": 2,
    }
    assert fit.to_vinecopulib().trunc_lvl == 4


@given(shapes)
def test_the_top_of_any_vine_gets_a_vine(shape):
    top = random_levels(*shape)[shape[1]]
    fit = read_vine([cluster.variables for cluster in top.clusters])
    assert cluster_sets(fit.levels[shape[1]]) == cluster_sets(top)


def test_clusters_are_accepted_exactly_when_brute_force_finds_a_vine():
    from itertools import combinations

    triples = [frozenset(triple) for triple in combinations(range(6), 3)]
    accepted = set()
    for clusters in combinations(triples, 4):
        with suppress(TruncOptError):
            read_vine([[f"v{v}" for v in cluster] for cluster in clusters])
            accepted.add(frozenset(clusters))
    assert accepted == all_cherry_trees(6, 3)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (
            "1234, 1235, 1236, 1247, 1358, 2369",
            r"No vine.*\{1, 2, 4, 7\}.*\{1, 2, 3\} would meet",
        ),
        ("a,b,c\nd,e,f", r"\{d, e, f\} must share exactly 2"),
        ("a,b,c\nb,c", r"\{b, c\} must have 3"),
        ("3,0,0\n1,2,0\n2,x,1", "Row 3, column 2 .* whole numbers"),
        ("3,0,0\n1,2,0\n2,1,2", "Row 3, column 3 .* diagonal"),
        ("3,0,0\n1,2,0\n1,1,1", "Row 2, column 1 .* repeat"),
        ("3,0,0\n1,2,0\n2,9,1", "Row 3, column 2 .* 1 to 3"),
        ("3,0,0\n1,2,0\n2,0,1", "Row 3, column 2 .* whole trees"),
        ("3,1,0\n1,2,0\n2,1,1", "Row 1, column 2 .* triangle"),
        ("2,3,1\n1,2,0\n3,0,0", "Row 1, column 2 .* own column"),
        ("4,0,0,0\n2,3,0,0\n1,1,2,0\n3,2,1,1", "Row 3, column 1 .*proximity"),
        ("1,1,2\n0,2,2\n0,0,3", "Row 2, column 3 .* repeat"),
        ("3,0,0\n1,2,0", "square"),
        ('{"structure": 3}', "not a pyvinecopulib vine"),
        ("", "no clusters"),
    ],
)
def test_a_fault_is_named(text, fault):
    with pytest.raises(TruncOptError, match=fault):
        read_text(text)


@settings(in_one_folder, max_examples=400)
@given(st.text('0123 ,;\n\n"#a.e-[]{}\x00²', max_size=40), st.sampled_from([None, "r", "clusters"]))
def test_any_text_is_read_or_refused(text, layout):
    with suppress(TruncOptError):
        fit = read_text(text, layout=layout)
        assert fit.to_vinecopulib().trunc_lvl == fit.trees


@settings(in_one_folder, max_examples=300)
@given(
    st.randoms(use_true_random=False),
    st.sampled_from([None, 0, -1, 3, 1e400, "tll", "fit", [], [0.5], [[1]], {}]),
)
def test_any_damaged_json_is_read_or_refused(rng, value):
    model = json.loads(random_vinecop(4, 3).to_json())

    def places(node):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield node, key
            if isinstance(node[key], dict | list):
                yield from places(node[key])

    node, key = rng.choice(list(places(model)))
    node[key] = value
    with suppress(TruncOptError):
        assert read_text(json.dumps(model)).to_vinecopulib().dim == 4
