"""The third stage: columns become variables, and rows are kept or dropped."""
