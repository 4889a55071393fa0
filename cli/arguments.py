"""Arguments and options that several commands take."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Annotated, Literal

import typer

from truncopt.errors import warn

Format = Literal["table", "json", "csv", "latex"]
# The formats that print only the rows of an answer, so that its sentences go to stderr.
ROWS_ONLY = ("csv", "latex")

FormatOption = Annotated[Format, typer.Option("--format", help="How to print the answer.")]
StoreOption = Annotated[
    str | None,
    typer.Option(
        "--store",
        metavar="STORE",
        help="The store's file or bolt:// address. Default: the environment variable "
        "TRUNCOPT_STORE, or else truncopt.db.",
    ),
]
RUN = typer.Argument(
    metavar="RUN", help="A run's name, its id, a unique prefix of that, or 'latest'."
)
RunArgument = Annotated[str, RUN]
RUNS = typer.Argument(
    metavar="RUN...", help="The runs, each by name, id, unique id prefix or as 'latest'."
)
RunsArgument = Annotated[list[str] | None, RUNS]
BatchOption = Annotated[
    str | None, typer.Option("--batch", metavar="NAME", help="Take every run of this batch.")
]
BatchesOption = Annotated[
    list[str] | None,
    typer.Option(
        "--batch",
        metavar="NAME",
        help="Take every run of this batch. Repeat it to set batches of levels side by side.",
    ),
]
MeasureOption = Annotated[
    Literal["weight", "loglik"] | None,
    typer.Option("--measure", help="Go level by level, by the weight or by the log-likelihood."),
]
ScoreOption = Annotated[
    str | None,
    typer.Option(
        "--score",
        metavar="SCORE",
        help="Use this stored score, named by the id that 'show' gives, by its estimator or by its "
        "file. Default: the runs' own figures if they compare, or else the newest score.",
    ),
]
LevelOption = Annotated[
    int | None, typer.Option("--level", metavar="T", help="Truncate the vine at this level.")
]
DataArgument = Annotated[
    str,
    typer.Argument(
        metavar="DATA",
        help="The table: a file such as CSV, Excel, Parquet or R's .rds, or - for standard input.",
    ),
]
TagOption = Annotated[
    list[str] | None,
    typer.Option(
        "--tag", metavar="K=V", help="Store this key and value as a tag. May be repeated."
    ),
]


def key_values(option: str, items: list[str] | None) -> dict[str, str]:
    """Parse the KEY=VALUE items of a repeated option."""
    pairs = [item.partition("=") for item in items or []]
    for key, equals, _ in pairs:
        if not key or not equals:
            raise typer.BadParameter(f"write it as KEY=VALUE, not {key!r}", param_hint=option)
    for key, count in Counter(key for key, _, _ in pairs).items():
        if count > 1:
            warn(f"{option} was given {count} times for {key!r}. Only the last is used.")
    return {key: value for key, _, value in pairs}


def level_range(option: str, text: str | None) -> Iterable[int] | None:
    """Parse a level such as 3, a range of levels such as 3-10, or a list such as 2,4,6."""
    if text is None:
        return None
    if re.fullmatch(r"\d{1,9}(,\d{1,9})+", text):
        return [int(level) for level in text.split(",")]
    if not (match := re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", text)):
        raise typer.BadParameter(f"write it as 3-10, not {text!r}", param_hint=option)
    return range(int(match[1]), int(match[2] or match[1]) + 1)
