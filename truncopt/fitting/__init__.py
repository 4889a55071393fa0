"""From a table to a `Fit`, by a search or on a given structure, and fits on other tables."""
