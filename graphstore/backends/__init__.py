"""The two databases, Ladybug and Neo4j. A back end connects, declares the schema and transacts."""
