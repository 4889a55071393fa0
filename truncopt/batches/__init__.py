"""Plan the runs of a batch, fit them in parallel, and find their rows in a table again."""
