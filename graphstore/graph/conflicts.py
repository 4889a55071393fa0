"""Find what prevents a run from being saved: a name in use, or a different batch of that name."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from truncopt import TruncOptError
from truncopt.errors import quoted

from ..backends.contract import Query
from ..backends.hints import has_key, seek
from ..records import Membership, Record
from ..schema import KEY
from .catalogue import runs_named


class Conflict(TruncOptError):
    """The store is working, but the name or the place in a batch is taken."""


class Claim(NamedTuple):
    """The name and the place in a batch that a run needs, known before it is fitted or loaded."""

    name: str
    membership: Membership | None = None


def runs_to_replace(
    query: Query, claims: Sequence[Claim | Record], *, replace: bool, leaving: Sequence[str] = ()
) -> list[str]:
    """Return the ids of the runs to delete so that these can be saved, or raise `Conflict`.

    `leaving` has the ids of runs that will be deleted in any case. They are part of the result.
    """
    taken = runs_named(query, [claim.name for claim in claims])
    if taken and not replace:
        there = "is a run" if len(taken) == 1 else "are runs"
        raise Conflict(
            f"There {there} named {quoted(sorted(taken.values()))} already. "
            "Use another name, or overwrite with `--replace`."
        )
    gone = {*leaving, *taken}
    batches = defaultdict(list)
    for claim in claims:
        if claim.membership:
            batches[claim.membership.batch.name].append(claim.membership)
    for name, members in batches.items():
        _check_batch(query, name, members, gone)
    return sorted(gone)


def _check_batch(query: Query, name: str, members: list[Membership], gone: set[str]) -> None:
    """Raise if the runs that stay in a batch have another recipe or take a needed position."""
    rows = query(
        f"MATCH (b:Batch {{{KEY}: $name}})<-[m:IN_BATCH]-(r:Run) {seek('b:Batch')} "
        f"WHERE {has_key('r')} RETURN r.{KEY} AS id, m.position AS position, b.recipe AS recipe",
        name=name,
    )
    staying = [row for row in rows if row["id"] not in gone]
    remedy = "Delete that one with `truncopt delete --batch`, or use another name or store."
    if len({row["recipe"] for row in staying} | {member.batch.recipe for member in members}) > 1:
        raise Conflict(f"There is a batch {name!r} of other data or settings already. {remedy}")
    if taken := {row["position"] for row in staying} & {member.position for member in members}:
        raise Conflict(f"The batch {name!r} has a run at position {min(taken)} already. {remedy}")
