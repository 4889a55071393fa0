"""The Cypher that reads and writes runs. Every statement works on both Ladybug and Neo4j."""
