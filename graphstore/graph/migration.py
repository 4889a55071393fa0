"""Migrate a store of an older format. The first write does this; reading does not need it.

The captions are too many for one transaction on Neo4j, so they are written first, in several. An
older format has no use for them, and an older TruncOpt ignores them. One last transaction then
writes the rest and sets the format. A kill therefore leaves the store whole, in either format.
"""

from collections.abc import Callable, Sequence
from functools import partial

from truncopt import Levels
from truncopt.errors import TruncOptError, warn

from ..backends.contract import Query, Reader, Row, pages, stored_format
from ..backends.hints import match_key
from ..schema import CAPTION, CAPTIONED, DIGEST, FORMAT, KEY, MARKER, NODES, SKETCH, properties_in
from ..sketch import Sketch
from .digests import as_text, digests
from .fetching import READ_AT_ONCE, in_groups
from .integrity import examine
from .loading import RECORD_LABELS, RECORD_LINKS
from .shape import caption, part_key, sketch_of
from .sketching import build_sketches
from .subgraphs import subgraphs
from .survey import sizes
from .writing import present_keys

# The most nodes that one statement changes. On Neo4j, that must fit in the server's heap.
NODES_AT_ONCE = 5000
# From this total size of the runs on (some 500 typical ones), the user is told why a write is slow.
SLOW_SIZE = 200_000
# On Neo4j, a user may have given the nodes a property of the caption's name. It stays.
CAPTION_IF_ABSENT = f"n.{CAPTION} = coalesce(n.{CAPTION}, row.{CAPTION})"


def prepare_migration(read: Reader, commit: Query) -> Callable[[Query], None]:
    """Write the captions, and return the last step. See `backends.contract.Migration`."""
    runs = read(sizes)
    if sum(runs.values()) >= SLOW_SIZE:
        warn(f"Migrating {len(runs)} runs to format {FORMAT}. This takes a while, but only once.")
    rows: list[Row] = []
    for ids in in_groups(runs, runs.__getitem__, READ_AT_ONCE):
        new_values, captions = read(partial(_new_values, ids))
        rows += new_values
        for label, nodes in captions.items():
            _set_each(commit, label, CAPTION_IF_ABSENT, nodes)
    return partial(_finish, rows)


def _new_values(ids: Sequence[str], query: Query) -> tuple[list[Row], dict[str, list[Row]]]:
    """Return each run's sketch and digest, and the captions by the label of their nodes.

    A damaged run must not block the migration. It gets no digest, which would vouch for it.
    """
    graphs, version = subgraphs(query, ids, RECORD_LABELS, RECORD_LINKS), stored_format(query)
    rows: list[Row] = []
    captions: dict[str, list[Row]] = {label: [] for label in CAPTIONED}
    for key in ids:
        record, faults = examine(graphs[key], key, version)
        sketch = sketch_of(record.fit) if record else build_sketches(query, [key])[key]
        digest = "" if faults else as_text(digests(graphs[key])[key])
        rows.append({KEY: key, DIGEST: digest, **sketch._asdict()})
        if record:
            _add_captions(captions, key, record.fit.levels)
    return rows, captions


def _add_captions(captions: dict[str, list[Row]], run_id: str, levels: Levels) -> None:
    for level, tree in levels.items():
        clusters = [cluster.variables for cluster in tree.clusters]
        separators = [separator.variables for separator in tree.separators]
        for label, sets in (("Cluster", clusters), ("Separator", separators)):
            captions[label] += [
                {KEY: part_key(run_id, level, place), CAPTION: caption(variables)}
                for place, variables in enumerate(sets)
            ]


def _refuse_taken_properties(query: Query) -> None:
    """Refuse if a user's own property would be read as part of a run in the new format."""
    version = stored_format(query)
    for label in NODES:
        known = properties_in(version, label)
        if label == SKETCH or not known:
            continue
        for name in (name for name in NODES[label] if name not in (*known, CAPTION, DIGEST)):
            match = f"MATCH (n:{label}) WHERE n.{KEY} IS NOT NULL AND n.`{name}` IS NOT NULL"
            if query(f"{match} RETURN n.{KEY} AS id LIMIT 1"):
                raise TruncOptError(
                    f"The store must be migrated to format {FORMAT} before it is written to, but "
                    f"{label} nodes have a property {name!r} of your own, and that format uses the "
                    f"name. Rename yours in Neo4j, and try again: {match} "
                    f"SET n.my_{name} = n.{name} REMOVE n.{name}"
                )


def _finish(rows: list[Row], query: Query) -> None:
    _refuse_taken_properties(query)
    query(
        f"MATCH (r:Run) WHERE r.{KEY} IS NOT NULL AND r.estimator IS NOT NULL AND r.ties IS NULL "
        "SET r.ties = 'average'"
    )
    sketched = present_keys(query, SKETCH, [row[KEY] for row in rows])
    _set(query, SKETCH, Sketch._fields, [row for row in rows if row[KEY] in sketched])
    values = ", ".join(f"{name}: row.{name}" for name in (KEY, *Sketch._fields))
    for page in pages([row for row in rows if row[KEY] not in sketched], NODES_AT_ONCE):
        query(f"UNWIND $rows AS row CREATE (:{SKETCH} {{{values}}})", rows=page)
    _set(query, "Run", [DIGEST], [row for row in rows if row[DIGEST]])
    query(f"MATCH (m:{MARKER} {{{KEY}: 'store'}}) SET m.format = {FORMAT}")


def _set(query: Query, label: str, names: Sequence[str], rows: list[Row]) -> None:
    """Copy these properties from each row to the node that has the row's key."""
    _set_each(query, label, ", ".join(f"n.{name} = row.{name}" for name in names), rows)


def _set_each(query: Query, label: str, changes: str, rows: list[Row]) -> None:
    cypher = f"UNWIND $rows AS row {match_key(f'n:{label}', f'row.{KEY}')} SET {changes}"
    for page in pages(rows, NODES_AT_ONCE):
        query(cypher, rows=page)
