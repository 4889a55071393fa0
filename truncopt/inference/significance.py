"""The significance level of all tests, and the types and formats in which they are reported.

This module loads no numerical library, so that printing a result stays quick.
"""

from dataclasses import dataclass

# Every test has this level, and every interval the coverage 1 - ALPHA.
ALPHA = 0.05
# The tests' approximations are not trusted further into the tail, so a smaller p-value is printed
# as a bound.
SMALLEST_STATED = 0.001


@dataclass(frozen=True)
class Lead:
    """Run `a`'s log-likelihood less that of `b`, in nats, with its 95% interval."""

    a: str
    b: str
    difference: float
    low: float
    high: float
    p_value: float


def stated(p_value: float) -> str:
    """Format a p-value for a sentence.

    >>> stated(0.03412), stated(2e-7)
    ('p = 0.0341', 'p < 0.001')
    """
    return f"p = {p_value:.3g}" if p_value >= SMALLEST_STATED else f"p < {SMALLEST_STATED}"
