"""The last of a repeated flag wins, with a warning."""

import pytest
from typer.main import get_command

import graphstore
from tests.support.samples import quick_fit
from truncopt_cli.app import make_app

COMMANDS = get_command(make_app()).commands


def warnings_of(command, words, capsys):
    """`--help` ends the parsing before any value is checked."""
    with pytest.raises(SystemExit):
        command.main([*words, "--help"])
    return capsys.readouterr().err.splitlines()


@pytest.mark.parametrize("name", COMMANDS)
def test_every_flag_that_loses_a_value_says_so(name, capsys):
    once, again, losing = [], [], []
    for option in (p for p in COMMANDS[name].params if p.param_type_name == "option"):
        first, *_, last = 2 * [*option.opts, *option.secondary_opts]
        values = [] if option.is_flag else ["secret"] * option.nargs
        once += [first, *values]
        again += [f"{last}=secret"] if len(values) == 1 else [last, *values]
        if option.secondary_opts or (values and not option.multiple):
            losing.append(first)
    assert warnings_of(COMMANDS[name], once, capsys) == []
    warnings = warnings_of(COMMANDS[name], once + again, capsys)
    assert [line.split()[1].split("/")[0] for line in warnings] == losing and "--store" in losing
    assert all(line.endswith(" was given 2 times. Only the last is used.") for line in warnings)
    assert "secret" not in "".join(warnings)


def test_a_value_that_looks_like_a_flag_is_no_repeat(capsys):
    assert warnings_of(COMMANDS["fit"], ["--name", "--name"], capsys) == []


def test_the_last_wins(cli, csv_file):
    line = "--level 2 --level=3 --no-header --header --method greedy --estimator gaussian"
    said = cli("fit", csv_file, *line.split()).stderr
    assert "--level was given 2 times" in said and "--header/--no-header was given 2" in said
    fit = graphstore.open().load("latest")
    assert fit.level == 3 and fit.variables[0] == "x1"


@pytest.mark.parametrize(
    "line",
    [
        ["tag", "r", "k=1", "other=3", "k=2"],
        ["runs", "--tag", "k=1", "--tag", "k=2"],
        ["cypher", "RETURN $k AS k", "--param", "k=1", "--param", "k=2"],
    ],
)
def test_a_repeated_key_says_so(cli, line):
    graphstore.open().save(quick_fit(level=2), "r", tags={"k": "2"})
    result = cli(*line, "--format", "json")
    assert result.stderr.count("Warning") == result.stderr.count("2 times for 'k'") == 1
    assert '"k": 2' in result.stdout.replace('"2"', "2")
