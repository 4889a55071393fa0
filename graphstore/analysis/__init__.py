"""Questions about stored runs: comparison, scoring, tracking, stability and users' own Cypher."""
