"""The errors and speed of prediction and imputation, beside pyvinecopulib and scikit-learn."""

import argparse
import tempfile
import warnings
from itertools import islice
from pathlib import Path

import numpy as np
from pyvinecopulib.sklearn import VineRegressor
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer
from threadpoolctl import threadpool_limits

import graphstore
import truncopt

from .measure import heading, in_new_process, measured, row
from .peer import SPLITS, splits, warm_up
from .search import tables

QUANTILES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
MISSING = 0.2
STOCKS = 30
SUBSAMPLES = 5


def cut_tables(arguments):
    for name, frame in tables().items():
        if name in (arguments.tables or [name]):
            frame = frame.iloc[:, :STOCKS] if name == "sp500_returns" else frame
            yield name, frame.sample(frac=1, random_state=0).iloc[: arguments.rows]


def one_run(train, seed, **options):
    return truncopt.fit(train, margins="auto", seed=seed, jobs=1, **options)


def mixture(train, seed):
    with tempfile.TemporaryDirectory() as folder, graphstore.open(Path(folder, "s")) as store:
        store.batch(train, "b", subsamples=SUBSAMPLES, margins="auto", seed=seed, jobs=1)
        return store.ensemble("b")


def our_quantiles(model, test):
    return model.predict(test, test.columns[-1], QUANTILES).to_numpy()[:, 1:]


def peer_regressor(train, target):
    regressor = VineRegressor(mean=False, quantiles=QUANTILES, random_state=0)
    return regressor.fit(train.drop(columns=target).astype(float), train[target])


def peer_quantiles(train, test, target):
    """What its `predict` gives. That fails if a row's density underflows, and this gives NaN."""
    regressor = peer_regressor(train, target)
    with np.errstate(invalid="ignore"):
        weights = regressor.conditional_weights(test.drop(columns=target).astype(float))
    found = np.full((len(test), len(QUANTILES)), np.nan)
    for at in np.flatnonzero(np.isfinite(weights).all(axis=1)):
        found[at] = np.quantile(
            regressor.y_nodes_, QUANTILES, weights=weights[at], method="inverted_cdf"
        )
    return found


def boosted_quantiles(train, test, target):
    return np.column_stack(
        [
            HistGradientBoostingRegressor(loss="quantile", quantile=probability, random_state=0)
            .fit(train.drop(columns=target), train[target])
            .predict(test.drop(columns=target))
            for probability in QUANTILES
        ]
    )


def loss_and_coverage(quantiles, truth):
    """The mean pinball loss, and the share of values between the outer quantiles."""
    errors = truth.to_numpy()[:, None] - quantiles
    loss = np.mean(np.maximum(QUANTILES * errors, (QUANTILES - 1) * errors))
    return loss, np.mean((errors[:, 0] >= 0) & (errors[:, -1] <= 0))


def pinball(arguments):
    """The last column is predicted. A row that any method leaves unanswered counts for none."""
    methods = {
        "one run": lambda train, test, seed: our_quantiles(one_run(train, seed), test),
        "mixture": lambda train, test, seed: our_quantiles(mixture(train, seed), test),
        "boosting": lambda train, test, _: boosted_quantiles(train, test, test.columns[-1]),
    }
    if arguments.no_mixture:
        del methods["mixture"]
    covered = (f"Coverage: {method}" for method in ("peer", *methods))
    ratios = (f"Loss over the peer's: {method}" for method in methods)
    heading("Table", *ratios, *covered, "Unanswered: peer", "Unanswered: one run")
    found = []
    for name, frame in cut_tables(arguments):
        figures, target = [], frame.columns[-1]
        for seed, train, test in islice(splits(frame), arguments.splits):
            answers = [peer_quantiles(train, test, target)]
            answers += [method(train, test, seed) for method in methods.values()]
            answered = np.isfinite(answers).all(axis=2)
            kept = answered.all(axis=0)
            scores = [loss_and_coverage(answer[kept], test[target][kept]) for answer in answers]
            losses, coverages = np.transpose(scores)
            figures.append([*losses[1:] / losses[0], *coverages, *1 - answered[:2].mean(axis=1)])
        found.append(np.mean(figures, axis=0))
        row(name, *(f"{figure:.3f}" for figure in found[-1]))
    row("mean", *(f"{figure:.3f}" for figure in np.mean(found, axis=0)))


def with_gaps(frame, seed):
    return frame.mask(np.random.default_rng(seed).random(frame.shape) < MISSING)


def iterated(train, gaps):
    with warnings.catch_warnings(action="ignore"):  # It often stops before it has converged.
        return IterativeImputer(random_state=0).fit(train).transform(gaps)


def imputation_errors(model, train, truth, gaps):
    """Our absolute and squared errors over the peer's, and the share of gaps that we leave."""
    ours, theirs = (
        ((filled - truth) / train.std()).to_numpy()[gaps.isna()]
        for filled in (model.impute(gaps), iterated(train, gaps))
    )
    kept = np.isfinite(ours)
    ratios = [np.linalg.norm(ours[kept], p) / np.linalg.norm(theirs[kept], p) for p in (1, 2)]
    return *ratios, 1 - kept.mean()


def imputation(arguments):
    """Both learn from complete rows and fill held-out ones, or learn from the table with gaps."""
    heading("Table", "Mean absolute error", "Root mean square error", "Unanswered")
    found = []
    for name, frame in cut_tables(arguments):
        figures = []
        for seed, train, test in islice(splits(frame), arguments.splits):
            if arguments.own_gaps:
                gaps = with_gaps(train, seed)
                model = one_run(gaps, seed, missing="pairwise")
                figures.append(imputation_errors(model, gaps, train, gaps))
            else:
                model = one_run(train, seed)
                figures.append(imputation_errors(model, train, test, with_gaps(test, seed)))
        found.append(np.mean(figures, axis=0))
        row(name, *(f"{figure:.3f}" for figure in found[-1]))
    row("mean", *(f"{figure:.3f}" for figure in np.mean(found, axis=0)))


def _seconds(fit, method, *arguments):
    warnings.simplefilter("ignore", truncopt.TruncOptWarning)
    getattr(fit, method)(arguments[0].head(1), *arguments[1:])  # loads the libraries
    return measured(getattr(fit, method), *arguments).cpu_seconds


def speed(arguments):
    """The rows are drawn from the run. The peer works in batches, and is timed on `--peer-rows`."""
    predicting = "Predict 10,000: seconds", "peak MB", "the peer's seconds"
    heading("Table", "Level", *predicting, "Impute 2,000: seconds", "peak MB")
    for name, frame in cut_tables(arguments):
        if frame.shape[1] != STOCKS:
            continue
        fit, target = one_run(frame, 0), frame.columns[-1]
        rows = fit.simulate(10_000)
        predicted = in_new_process(_seconds, fit, "predict", rows, target, QUANTILES)
        imputed = in_new_process(_seconds, fit, "impute", with_gaps(rows.head(2000), 0))
        some = rows.drop(columns=target).head(arguments.peer_rows)
        peer = measured(peer_regressor(frame, target).conditional_weights, some)
        row(
            name,
            fit.level,
            f"{predicted.value:.1f}",
            f"{predicted.megabytes:.0f}",
            f"{peer.cpu_seconds * len(rows) / len(some):.0f}",
            f"{imputed.value:.1f}",
            f"{imputed.megabytes:.0f}",
        )


PARTS = {part.__name__: part for part in (pinball, imputation, speed)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=PARTS)
    parser.add_argument("--tables", nargs="+", help="default: all ten")
    parser.add_argument("--rows", type=int, help="cut each table to a random sample of this size")
    parser.add_argument("--splits", type=int, default=SPLITS)
    parser.add_argument("--no-mixture", action="store_true")
    parser.add_argument("--own-gaps", action="store_true")
    parser.add_argument("--peer-rows", type=int, default=10_000)
    arguments = parser.parse_args()
    warm_up()
    threadpool_limits(1)
    for part in arguments.parts:
        PARTS[part](arguments)


if __name__ == "__main__":
    main()
