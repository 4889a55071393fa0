"""Read the conditioned pairs of many runs without loading the runs."""

from collections.abc import Collection, Iterator, Sequence
from itertools import starmap

from truncopt.markov.separation import Link

from ..backends.contract import Query, pages, stored_format
from ..backends.hints import each_key
from ..backends.scope import of_runs
from ..records import Run
from ..schema import KEY, SKETCH
from ..sketch import INDEPENDENCE, Sketch
from .sketching import build_sketches
from .subgraphs import nodes_by_key

# The most runs in one query. It trades memory against the number of queries.
RUNS_AT_ONCE = 1000


def load_links(query: Query, runs: Sequence[Run]) -> dict[str, list[Link]]:
    """Return the edges of each run's chordal graph by run id, lowest level first."""
    links: dict[str, list[Link]] = {run.id: [] for run in runs}
    for page in pages(list(links), RUNS_AT_ONCE):
        rows = of_runs(query, page).ask(
            query,
            "(r:Run)-[:HAS_LEVEL]->(l:Level)-[:HAS_CLUSTER]->(c:Cluster)",
            f"r.{KEY} AS id, l.level AS level, collect(c.first) AS firsts, "
            "collect(c.second) AS seconds, collect(c.gain) AS gains, "
            "collect(coalesce(c.family, '')) AS families",
        )
        for row in sorted(rows, key=lambda row: row["level"]):
            count = len(row["firsts"])
            gains = row["gains"] or [None] * count  # an imported run has none
            independent = [family == INDEPENDENCE for family in row["families"]]
            columns = row["firsts"], row["seconds"], [row["level"]] * count, gains, independent
            links[row["id"]] += starmap(Link, zip(*columns, strict=True))
    return links


def sketches(query: Query, ids: Sequence[str]) -> Iterator[Sketch]:
    """Yield the runs' sketches in order. Before format 3, they are built from the clusters."""
    has_sketches = stored_format(query) >= 3
    for page in pages(ids, RUNS_AT_ONCE):
        found = _stored_sketches(query, page) if has_sketches else {}
        if lacking := [key for key in page if key not in found]:
            found |= build_sketches(query, lacking)
        yield from (found[key] for key in page)


def _stored_sketches(query: Query, ids: Sequence[str]) -> dict[str, Sketch]:
    """Read the stored sketches by run id.

    Each row of a result is slow to fetch, so all sketches come in one row, joined by tabs. No part
    holds a tab, because JSON escapes those in names.
    """
    joined = " + '\t' + ".join(f"n.{name}" for name in (KEY, *Sketch._fields))
    rows = query(f"{each_key(SKETCH)} RETURN collect({joined}) AS texts", keys=list(ids))
    parts = (text.split("\t", len(Sketch._fields)) for row in rows for text in row["texts"] or ())
    return {key: Sketch(*texts) for key, *texts in parts}


def gains(query: Query, clusters: Collection[str]) -> dict[str, float | None]:
    """Return the information gain of each of these clusters, by the cluster's key."""
    rows = nodes_by_key(query, "Cluster", clusters, "n.gain AS gain")
    return {key: row["gain"] for key, row in rows.items()}
