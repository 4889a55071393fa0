"""Marginal distributions: pseudo-observations, empirical margins and given distributions."""
