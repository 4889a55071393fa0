"""What stands in a new run's way: a taken name, or another batch of its batch's name."""

from collections.abc import Sequence
from typing import NamedTuple

from truncopt import TruncOptError
from truncopt.errors import quoted

from ..backends.contract import Query
from ..records import Membership, Record
from ..schema import KEY
from .loading import ours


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
    holders = query(
        f"MATCH (r:Run) {ours('r')} AND r.name IN $names RETURN r.{KEY} AS id, r.name AS name",
        names=[claim.name for claim in claims],
    )
    if holders and not replace:
        names = quoted(sorted(row["name"] for row in holders))
        there = "is a run" if len(holders) == 1 else "are runs"
        raise Conflict(
            f"There {there} named {names} already. Use another name, or overwrite with `--replace`."
        )
    gone = {*leaving, *(row["id"] for row in holders)}
    members = [claim.membership for claim in claims if claim.membership]
    for name in {member.batch.name for member in members}:
        _check_batch(query, name, [m for m in members if m.batch.name == name], gone)
    return sorted(gone)


def _check_batch(query: Query, name: str, members: list[Membership], gone: set[str]) -> None:
    rows = query(
        f"MATCH (b:Batch {{{KEY}: $name}})<-[m:IN_BATCH]-(r:Run) {ours('r')} "
        f"RETURN r.{KEY} AS id, m.position AS position, b.recipe AS recipe",
        name=name,
    )
    staying = [row for row in rows if row["id"] not in gone]
    way_out = "Delete that one with `truncopt delete --batch`, or use another name or store."
    if len({row["recipe"] for row in staying} | {member.batch.recipe for member in members}) > 1:
        raise Conflict(f"There is a batch {name!r} of other data or settings already. {way_out}")
    if taken := {row["position"] for row in staying} & {member.position for member in members}:
        raise Conflict(f"The batch {name!r} has a run at position {min(taken)} already. {way_out}")
