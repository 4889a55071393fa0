"""Draws and probabilities from one vine or an equal mixture of several, given any variables."""
