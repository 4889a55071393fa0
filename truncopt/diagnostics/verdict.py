"""Put a diagnosis into sentences: what was found, and what to try about it."""

import math
from collections.abc import Iterator, Sequence

from ..bicop.families import Families
from ..inference.significance import ALPHA, stated
from ..settings import Settings
from ..simulation.query import Model
from ..structure import braces
from ..wording import first_few, worded
from .records import EdgeCheck, IndependenceCheck, PairTails
from .result import Diagnosis

# Another copula is advised if it gains this many standard errors, and this many nats.
CLEAR_GAIN = 2.0
LEAST_GAIN = 2.0
# A season or a clustering of volatility is mentioned below this p-value. It is lower than the
# tests' level, since most tables are no time series at all.
SERIES_LEVEL = 0.01
DRIFTING = 0.95  # Above this autocorrelation, a column looks sorted, or like a random walk.
MOST_NAMED = 3
RECIPES = "docs/diagnose.md"


def findings(found: Diagnosis, model: Model) -> tuple[str, ...]:
    """The overall answer, and then one or two sentences for each thing that was found."""
    failures = list(_failures(found, model))
    overall = _overall(found, any_failed=bool(failures))
    limits = *_kernel_estimates(found), *_untested(found, model)
    return overall, *failures, *limits, *_alternative(found, model), *_series(found)


def _overall(found: Diagnosis, *, any_failed: bool) -> str:
    rows = f"{found.rows:,} rows"
    rows = f"the {rows} on which it was fitted" if found.same_rows else f"these {rows}"
    if found.p_value < ALPHA:
        return f"The model does not fit {rows} ({stated(found.p_value)})."
    if any_failed:
        return (
            f"The model is not rejected as a whole on {rows} ({stated(found.p_value)}), so what "
            "follows may be chance."
        )
    return (
        f"No misfit was found on {rows} ({stated(found.p_value)}). That does not prove the model, "
        "least of all in tails beyond the data."
    )


def _failures(found: Diagnosis, model: Model) -> Iterator[str]:
    families_fail = found.p_families < ALPHA
    if found.p_tails < ALPHA:
        advice = "" if families_fail else f" {_tail_advice(found.pairs[0], model)}"
        yield _tails(found) + advice
    if families_fail:
        tested = (edge for edge in found.edges if edge.p_family is not None)
        edge = min(tested, key=lambda edge: edge.p_family or 0)
        family = "independence" if edge.family == "indep" else edge.family
        yield (
            f"A pair copula has the wrong shape ({stated(found.p_families)}), most clearly the "
            f"{family} copula of {_pair(edge)}. {_family_advice(found, model.settings)}"
        )
    if found.p_simplifying < ALPHA:
        yield _simplifying(found, families_fail=families_fail)
    if found.p_independence < ALPHA:
        check = min(found.independences, key=lambda check: check.p_independence)
        yield (
            f"The model leaves out dependence ({stated(found.p_independence)}), most clearly of "
            f"{_pair(check)}. The correlation of their residuals is {check.correlation:.2f}, and "
            f"that of the residuals' sizes is {check.size_correlation:.2f}. "
            + worded(f"Try a higher level, such as `--level {len(model.vines[0]) + 2}`.")
        )


def _tails(found: Diagnosis) -> str:
    pair = found.pairs[0]
    first, _, second = pair.corner.partition("-")
    ends = {"lower": "lowest", "upper": "highest"}
    wrong = sum(pair.p_adjusted < ALPHA for pair in found.pairs)
    return (
        f"The joint tails of {wrong} of {len(found.pairs)} pairs do not fit "
        f"({stated(found.p_tails)}). At worst, {pair.a} is in its {ends[first]} "
        f"{_percent(pair.share_a)} and {pair.b} in its {ends[second or first]} "
        f"{_percent(pair.share_b)} in {pair.observed:.0f} rows, where the model expects "
        f"{pair.modelled:.1f}, so it {'under' if pair.observed > pair.modelled else 'over'}states "
        "that risk."
    )


def _tail_advice(pair: PairTails, model: Model) -> str:
    linked = any({pair.a, pair.b} == set(edge.pair) for edge in model.vines[0][2].clusters)
    if not linked:
        return worded("If that pair matters, give it an edge in the first tree with `--require`.")
    if _all_families(model.settings):
        return "Do not rely on the model for that corner."
    return worded("Try more families, with `--families all`.")


def _family_advice(found: Diagnosis, settings: Settings) -> str:
    if not _all_families(settings):
        return worded("Try more families, with `--estimator copula --families all`.")
    if not found.same_rows:
        return "The dependence may have changed since the fit. Try a fit to these rows."
    if settings.criterion != "aic":
        return worded("Try a lighter penalty on parameters, with `--criterion aic`.")
    return "The rows may mix several groups or periods. Try fitting them apart."


def _all_families(settings: Settings) -> bool:
    return settings.estimator == "copula" and "tll" in Families.named(settings.families or "all")


def _simplifying(found: Diagnosis, *, families_fail: bool) -> str:
    checks: list[EdgeCheck | IndependenceCheck] = [*found.edges, *found.independences]
    tested = (check for check in checks if check.p_simplifying is not None)
    worst = min(tested, key=lambda check: check.p_simplifying or 0)
    path = ", ".join(f"{correlation:.2f}" for correlation in worst.correlations)
    advice = (
        "No pair copula can follow that. "
        f"Try fitting the rows with low and with high {worst.changes_with} apart."
    )
    if families_fail:
        advice = "A wrong family can cause that, so mend the families first."
    return (
        f"The simplifying assumption fails ({stated(found.p_simplifying)}). The correlation of "
        f"{_pair(worst)} changes with {worst.changes_with}: from its low values to its high ones, "
        f"it is {path}. {advice}"
    )


def _kernel_estimates(found: Diagnosis) -> Iterator[str]:
    if edges := [edge for edge in found.edges if edge.family == "tll"]:
        more = f", as do {len(edges) - 1} more edges" if len(edges) > 2 else ""
        more = ", as does one more edge" if len(edges) == 2 else more
        yield (
            f"The edge of {_pair(edges[0])} has the kernel estimate tll{more}. It follows the rows "
            "closely, but has no tail dependence beyond them. "
            + worded("For rare joint events, fit with `--families parametric`.")
        )


def _untested(found: Diagnosis, model: Model) -> Iterator[str]:
    tested = sum(edge.p_family is not None for edge in found.edges) + len(found.independences)
    if (pairs := math.comb(len(model.variables), 2)) > tested:
        yield f"Gaps leave too few rows for some tests of {pairs - tested} of {pairs} pairs."


def _alternative(found: Diagnosis, model: Model) -> Iterator[str]:
    if not found.alternatives:
        yield "There are too few complete rows for a comparison with the Student copula."
        return
    best = max(found.alternatives, key=lambda alternative: alternative.gain)
    if best.gain < max(CLEAR_GAIN * best.standard_error, LEAST_GAIN):
        yield "Neither the Gaussian nor the Student copula would clearly fit new rows better."
        return
    # The Gaussian estimator understates the dependence of discrete variables.
    flag = "families" if best.copula == "gaussian" and model.settings.discrete else "estimator"
    yield (
        f"The {best.copula.title()} copula should fit new rows better, by about {best.gain:.0f} ± "
        f"{best.standard_error:.0f} nats on a table of this size. "
        + worded(f"Try `--{flag} {best.copula} --level {len(model.variables)}`.")
    )


def _series(found: Diagnosis) -> Iterator[str]:
    drifting = [check.variable for check in found.series if check.autocorrelation > DRIFTING]
    if drifting:
        yield (
            f"Successive rows hardly differ in {_some(drifting)}, so the p-values and the standard "
            "errors are unreliable. Shuffle a table that is merely sorted, and "
            + worded("fit the changes of a time series, with `--transform differences`.")
        )
    if seasonal := [check for check in found.series if check.p_seasonal < SERIES_LEVEL]:
        clearest = min(seasonal, key=lambda check: check.p_seasonal)
        yield (
            f"The rows look seasonal in {_some([check.variable for check in seasonal])}, with a "
            f"cycle of about {clearest.period:.3g} rows. A shared season passes for dependence. "
            f'Remove it first, as in "Seasons" in {RECIPES}.'
        )
    clustered = [
        check.variable
        for check in found.series
        if check.p_volatility is not None and check.p_volatility < SERIES_LEVEL
        if check.variable not in drifting
    ]
    if clustered:
        yield (
            f"Volatility clusters in {_some(clustered)}, which adds to the joint tails. For the "
            f'risk at a given time, fit GARCH residuals, as in "Volatility" in {RECIPES}.'
        )


def _pair(check: EdgeCheck | IndependenceCheck) -> str:
    return f"{check.a} and {check.b}" + (f" given {braces(check.given)}" if check.given else "")


def _percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.995 else f"{100 * share:.4g}%"


def _some(names: Sequence[str]) -> str:
    if len(names) > MOST_NAMED:
        return first_few(names, MOST_NAMED)
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
