"""Whether a fitted vine can be believed: its tests of fit, its standard errors and a verdict."""
