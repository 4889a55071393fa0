"""Estimate the margin of a column."""

from collections.abc import Sequence
from typing import Any

from .._support.arrays import Floats
from .auto import estimate_auto, frequencies
from .base import Margin
from .building import build_margin
from .columns import Tally
from .empirical import Empirical


def fit_margin(
    column: Floats,
    weights: Floats | None = None,
    kind: str = "auto",
    *,
    discrete: bool = False,
    labels: Sequence[Any] = (),
) -> Margin:
    """Fit a margin to a column, which may have gaps. With `labels`, it holds their positions."""
    tally = Tally.of(column, weights)
    if labels or kind == "empirical":
        return build_margin(frequencies(tally) | {"labels": list(labels)}, discrete=discrete)
    return build_margin(estimate_auto(tally), discrete=discrete)


def smoothed(margin: Margin) -> Margin:
    """An empirical margin as `auto` would fit its column. Any other margin stays as it is."""
    if not isinstance(margin, Empirical) or margin.labels or margin.is_category:
        return margin
    return build_margin(estimate_auto(margin.tally), discrete=margin.discrete)
