"""Give SciPy's newer distribution classes and pyvinecopulib's `Kde1d` the usual method names."""

from typing import Any

import numpy as np

from .._support.arrays import Floats

# Our name for a method, and the name that these objects have for it.
METHODS = {"ppf": "icdf", "sf": "ccdf", "isf": "iccdf", "logpdf": "logpdf"}


def adapted(law: Any) -> Any:
    """The object itself if it has `ppf`, and otherwise one that has."""
    return law if callable(getattr(law, "ppf", None)) else Adapted(law)


class Adapted:
    """A distribution whose quantile function is called `icdf`."""

    def __init__(self, law: Any) -> None:
        self._law = law
        if hasattr(law, "var_type"):
            self._is_count = law.var_type == "d"
        elif hasattr(law, "pmf") and hasattr(law, "pdf"):
            # SciPy gives every distribution both. The `pdf` of a count is infinite, and the `pmf`
            # of a truncated or transformed distribution recurses without end.
            self._is_count = bool(np.isinf(law.pdf(law.icdf(0.5))))
        else:
            self._is_count = hasattr(law, "pmf")
        for ours, theirs in {"cdf": "cdf", **METHODS}.items():
            if hasattr(law, theirs):
                setattr(self, ours, self._method(theirs, floors=ours in ("cdf", "sf")))
        if self._is_count:
            self.pmf = self._method("pmf" if hasattr(law, "pmf") else "pdf", floors=False)
        if hasattr(law, "support"):
            self.support = law.support if callable(law.support) else lambda: law.support

    def _method(self, name: str, *, floors: bool) -> Any:
        """SciPy interpolates the distribution function between counts, unless they are floored."""

        def method(values: Any) -> Floats:
            flat = np.array(values, dtype=float).ravel()
            flat = np.floor(flat) if floors and self._is_count else flat
            results, known = np.full(len(flat), np.nan), ~np.isnan(flat)
            if known.any():
                results[known] = getattr(self._law, name)(flat[known])
            return results.reshape(np.shape(values))

        return method
