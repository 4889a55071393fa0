"""Likelihoods, tests and intervals on data."""
