"""Vines from and to other tools."""
