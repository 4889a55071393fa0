"""Confidence intervals for probabilities and risks, from refits on halves of the table."""
