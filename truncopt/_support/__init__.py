"""Helpers that hold no statistics: options, caches, workers, files, linear algebra and tables."""
