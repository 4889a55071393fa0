"""What the statistics rest on: options, caches, workers, linear algebra and printed tables."""
