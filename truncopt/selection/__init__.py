"""Select a vine for a table. The result is plain values, so that a `Fit` can ask for refits."""
