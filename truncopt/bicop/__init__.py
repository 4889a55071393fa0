"""Pair copulas: their families, their evaluation, and their selection and estimation."""
