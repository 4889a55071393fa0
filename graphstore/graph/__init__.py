"""All of our Cypher on runs. Each statement runs on both engines."""
