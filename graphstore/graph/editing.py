"""Change the name, the tags or the scores of a stored run."""

from collections.abc import Mapping, Sequence

from truncopt._support.rows import plain

from ..backends.contract import Backend, Query
from ..backends.hints import match_key
from ..records import Batch, Run, Score
from .catalogue import describe
from .digests import update_name_digest, updating_digests
from .loading import deleted_error
from .removing import remove_parts
from .shape import Graph, add_score, add_tags, score_key, tag_key
from .writing import present_keys, write_graph


def describe_one(query: Query, run_id: str) -> Run:
    """Return the description of a run, or raise if it has been deleted meanwhile."""
    if not (found := describe(query, [run_id])):
        raise deleted_error(run_id)
    return found[0]


def set_tags(
    backend: Backend, query: Query, run_id: str, tags: Mapping[str, str], dropped: Sequence[str]
) -> None:
    """Add or overwrite `tags`, and remove those named in `dropped`."""
    held = describe_one(query, run_id).tags
    with updating_digests(query, [run_id], "tags"):
        remove_parts(backend, query, "Tag", [tag_key(run_id, name) for name in dropped])
        for name in tags.keys() & held.keys():
            cypher = f"{match_key('t:Tag', '$id')} SET t.value = $value"
            query(cypher, id=tag_key(run_id, name), value=tags[name])
        graph = Graph()
        add_tags(graph, run_id, {name: tags[name] for name in tags if name not in held})
        write_graph(query, graph)


def set_name(query: Query, run_id: str, name: str) -> None:
    query(f"{match_key('r:Run', '$id')} SET r.name = $name", id=run_id, name=name)
    update_name_digest(query, run_id)


def set_scores(backend: Backend, query: Query, scores: Mapping[str, Score]) -> None:
    """Store a score for each run id, replacing any on the same table with the same settings."""
    if deleted := scores.keys() - present_keys(query, "Run", list(scores)):
        raise deleted_error(min(deleted))
    with updating_digests(query, list(scores), "scores"):
        remove_parts(backend, query, "Score", [score_key(*scored) for scored in scores.items()])
        graph = Graph()
        for run_id, score in scores.items():
            add_score(graph, run_id, score)
        write_graph(query, graph)


def renew_batch(query: Query, batch: Batch) -> None:
    """Update a batch's node that is left from an earlier batch of the same name.

    The node can outlast its last run, either during a replacement or because a user has linked to
    it.
    """
    query(
        f"{match_key('b:Batch', '$name')} "
        "WHERE NOT coalesce(b.recipe = $recipe AND b.kind = $kind AND b.size = $size, false) "
        "SET b.recipe = $recipe, b.kind = $kind, b.size = $size",
        **plain(batch),
    )
