"""Putting runs in, moving them, changing them and checking them."""
