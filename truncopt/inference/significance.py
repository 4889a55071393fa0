"""What the tests share, and what printing them needs. It loads no numerical library."""

from dataclasses import dataclass

ALPHA = 0.05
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
    """
    >>> stated(0.03412), stated(2e-7)
    ('p = 0.0341', 'p < 0.001')
    """
    return f"p = {p_value:.3g}" if p_value >= SMALLEST_STATED else f"p < {SMALLEST_STATED}"
