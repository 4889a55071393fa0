"""The level of every test, and how a p-value reads in a sentence."""

ALPHA = 0.05


def stated(p_value: float, smallest: float = 1e-300) -> str:
    """
    >>> stated(0.03412), stated(2e-7, smallest=0.001)
    ('p = 0.0341', 'p < 0.001')
    """
    return f"p = {p_value:.3g}" if p_value >= smallest else f"p < {smallest:g}"
