"""The public calls as `help` shows them, and the results as they print."""

import doctest
import inspect
import re
from dataclasses import dataclass

import pytest

import graphstore
import truncopt
from tests.support.samples import quick_fit
from truncopt._support.rows import Printable
from truncopt.tables.options import ReadOptions


def public_calls():
    """Every exported function, and every method that we wrote for an exported class."""
    calls = {"Printable.parts": Printable.parts}  # which describes all its overrides
    for package in (truncopt, graphstore):
        for name in package.__all__:
            exported = getattr(package, name)
            if inspect.isfunction(exported):
                calls[name] = exported
            elif inspect.isclass(exported):
                for member, method in inspect.getmembers(exported, inspect.isfunction):
                    ours = method.__module__.startswith(("truncopt", "graphstore"))
                    if ours and member[0] != "_" and member != "parts":
                        calls[method.__qualname__] = method
    return calls


CALLS = public_calls()


@pytest.mark.parametrize("name", CALLS)
def test_a_call_documents_its_parameters_and_its_result(name):
    text = inspect.getdoc(CALLS[name])
    signature = inspect.signature(CALLS[name])
    parameters = [parameter for parameter in signature.parameters if parameter != "self"]
    section = text.partition("Parameters\n----------\n")[2].partition("\n\n")[0]
    assert re.findall(r"^(\w+) : .+\n    \S", section, re.MULTILINE) == parameters
    assert "\n\nReturns\n-------\n" in text
    assert ">>> " in text.partition("\n\nExamples\n--------\n")[2]
    assert "Annotated" not in str(signature) and " at 0x" not in str(signature)
    assert len(str(signature)) < 700
    for parameter, stated in re.findall(r"^(\w+) : .*, default (.+)", section, re.MULTILINE):
        assert stated == repr(signature.parameters[parameter].default), parameter


@pytest.mark.parametrize("name", CALLS)
def test_the_options_for_reading_come_last(name):
    parameters = list(inspect.signature(CALLS[name]).parameters)
    reading = list(ReadOptions.__annotations__)
    assert "delimiter" not in parameters or parameters[-len(reading) :] == reading


def test_every_type_that_a_call_returns_is_exported():
    exported = {*truncopt.__all__, *graphstore.__all__}
    for name, call in CALLS.items():
        returned = repr(call.__annotations__["return"])
        assert set(re.findall(r"(?:truncopt|graphstore)[\w.]*\.(\w+)", returned)) <= exported, name


@pytest.mark.slow
def test_the_examples_run():
    """Three examples make the names that the others use, as the classes' docstrings say."""
    first = [truncopt.fit, graphstore.Store, graphstore.Store.ensemble]
    runner, names = doctest.DocTestRunner(), {}
    for call in dict.fromkeys([*first, *CALLS.values()]):
        example = doctest.DocTestParser().get_doctest(
            inspect.getdoc(call), names, call.__qualname__, None, 0
        )
        assert runner.run(example, clear_globs=False).failed == 0, call.__qualname__
        if call in first:
            names = example.globs
    names["store"].close()


def test_a_level_prints_its_clusters_and_separators():
    level = truncopt.read_vine([["a", "b", "<c>"], ["b", "<c>", "d"]]).levels[3]
    lines = [" ".join(line.split()) for line in repr(level).splitlines()]
    assert lines[:2] == ["Clusters of level 3", "pair given"]
    assert lines[-3:] == ["Separators of level 3", "separator multiplicity", "b, <c> 2"]
    assert level._repr_html_().count("<table>") == 2 and "<c>" not in level._repr_html_()


def test_the_frame_of_a_level_adds_up_to_its_weight():
    level = quick_fit().levels[3]
    frame = level.to_frame()
    clusters, separators = (frame[frame["kind"] == kind] for kind in ("cluster", "separator"))
    assert list(clusters["pair"]) == [cluster.pair for cluster in level.clusters]
    shared = (separators["information"] * (separators["multiplicity"] - 1)).sum()
    assert clusters["information"].sum() - shared == pytest.approx(level.weight)


def test_a_slice_of_a_table_is_a_table():
    table = quick_fit().independences(level=2)
    assert table[1:3].to_frame().equals(table.to_frame()[1:3].reset_index(drop=True))
    assert repr(table[:2]).split()[:3] == ["a", "b", "given"]
    assert table[:2]._repr_html_().count("<tr>") == 3


def test_pairs_print_as_pairs():
    @dataclass
    class Row:
        gained: tuple

    assert repr(truncopt.Rows([Row((("a", "b"), ("c", "d")))])) == "gained\n(a, b), (c, d)"


TAKING_RUNS = [
    name.removeprefix("Store.")
    for name, call in CALLS.items()
    if name.startswith("Store.") and {"run", "runs"} & inspect.signature(call).parameters.keys()
]


@pytest.mark.parametrize("empty", [True, False])
def test_a_fit_in_place_of_a_run_is_to_be_saved_first(empty):
    fit = quick_fit(level=2)
    needed = {"a": "x1", "b": "x2", "name": "new", "to": "out.html", "data": "absent.csv"}
    needed |= {"variable": "x1"}
    with graphstore.open() as store:
        if not empty:
            store.save(fit)
        for name in TAKING_RUNS:
            method = getattr(store, name)
            parameters = inspect.signature(method).parameters.values()
            rest = {
                p.name: needed[p.name]
                for p in parameters
                if p.name in needed and p.default is p.empty
            }
            with pytest.raises(truncopt.TruncOptError, match="Save it first"):
                method(fit, **rest)
    assert len(TAKING_RUNS) > 12
