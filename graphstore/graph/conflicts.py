"""What stands in a new run's way: a taken name, or another batch of its batch's name."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from truncopt import TruncOptError
from truncopt.errors import quoted

from ..backends.contract import Query
from ..backends.hints import has_key, seek
from ..records import Membership, Record
from ..schema import KEY
from .catalogue import holders


class Conflict(TruncOptError):
    """The store works, but holds something else in this place."""


class Claim(NamedTuple):
    """What can be known of a run's place before it is fitted or loaded."""

    name: str
    membership: Membership | None = None


def displaced(
    query: Query, claims: Sequence[Claim | Record], *, replace: bool, leaving: Sequence[str] = ()
) -> list[str]:
    """The ids of the runs that must go to make room, `leaving` among them."""
    taken = holders(query, [claim.name for claim in claims])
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
    rows = query(
        f"MATCH (b:Batch {{{KEY}: $name}})<-[m:IN_BATCH]-(r:Run) {seek('b:Batch')} "
        f"WHERE {has_key('r')} RETURN r.{KEY} AS id, m.position AS position, b.recipe AS recipe",
        name=name,
    )
    staying = [row for row in rows if row["id"] not in gone]
    way_out = "Delete that one with `truncopt delete --batch`, or use another name or store."
    if len({row["recipe"] for row in staying} | {member.batch.recipe for member in members}) > 1:
        raise Conflict(f"There is a batch {name!r} of other data or settings already. {way_out}")
    if taken := {row["position"] for row in staying} & {member.position for member in members}:
        raise Conflict(f"The batch {name!r} has a run at position {min(taken)} already. {way_out}")
