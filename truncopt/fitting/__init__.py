"""Make a `Fit` by a search or on a given structure, and score and compare fits on tables."""
