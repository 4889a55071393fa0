"""Load a run, or a batch as the mixture of its runs, as a model to simulate from."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, cast

from truncopt import Ensemble, Fit, TruncOptError
from truncopt.ensemble import mixture_of
from truncopt.errors import warn
from truncopt.settings import Progress
from truncopt.simulation.query import Model, check_copulas

from ..backends.contract import Backend
from ..graph.fetching import batch_runs, records_of
from ..records import Run

if TYPE_CHECKING:
    import pandas as pd

    from truncopt.prediction.answer import Answer

# The kinds of batch whose runs describe the same population, and so can form a mixture.
MIXTURE_KINDS = ("subsamples", "levels")


def ensemble_of(backend: Backend, batch: str) -> Ensemble:
    """Return the mixture of a batch's runs."""
    runs, plan = backend.read(lambda query: batch_runs(query, batch))
    if plan.kind not in MIXTURE_KINDS:
        raise TruncOptError(
            f"The {plan.kind} of {batch!r} describe different rows, so they are not one model. "
            f"Name one run, such as {runs[0].name!r}, or make a batch with `--subsamples`."
        )
    if len(runs) < plan.size:
        warn(f"The mixture has only {len(runs)} of the {plan.size} runs planned for {batch!r}.")
    return Ensemble(_fits(backend, runs))


def model_of(backend: Backend, run: str | Run | None, batch: str | None) -> Ensemble:
    """Return a batch's mixture, or a single run as a mixture with one component."""
    if run is not None and batch is None:
        return Ensemble(_fits(backend, [run]))
    if run is None and batch is not None:
        return ensemble_of(backend, batch)
    raise TruncOptError("Name either a run, such as 'latest', or a `--batch`.")


def simulated(
    model: Ensemble,
    count: int,
    given: Any,
    to: Any,
    form: str | None,
    options: Mapping[str, Any],
    progress: Progress,
) -> "pd.DataFrame | None":
    """Draw `count` rows. Return them as a DataFrame, or write them to `to` and return None."""
    from truncopt.prediction.imputation import is_table, simulate_given
    from truncopt.simulation.draws import as_frame, simulate
    from truncopt.simulation.writing import write

    if is_table(given):
        answer = simulate_given(mixture_of(model.fits), given, count, options, progress)
        return cast("pd.DataFrame | None", answer.delivered(to, form))
    draws = simulate(mixture_of(model.fits), count, given, options, progress)
    if to is None:
        return as_frame(draws)
    write(draws, to, form)
    return None


def answered(
    question: "Callable[[Model, Any], Answer]",
    model: Ensemble,
    data: Any,
    to: Any,
    form: str | None,
) -> Any:
    """Put a question about each row. Return the answer, or write it to `to` and return None."""
    if data is None:
        raise TruncOptError("Give the table of rows as `data`.")
    return question(mixture_of(model.fits), data).delivered(to, form)


def _fits(backend: Backend, runs: list[Any]) -> tuple[Fit, ...]:
    """Load the runs, and raise if one has no pair copulas."""
    records = records_of(backend, runs)
    for record in records:
        check_copulas(record.fit.levels, record.name)
    return tuple(record.fit for record in records)
