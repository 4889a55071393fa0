"""Marginal distributions: pseudo-observations, and empirical, fitted and given margins."""
