"""Read and write the JSON archive, which holds whole runs and needs no database.

An archive is read twice. The first pass verifies every run's checksum, and the second loads the
runs one at a time.
"""

import hashlib
import json
import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, fields, is_dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

from truncopt import Cluster, Dataset, Fit, FittedMargin, Levels, Origin, Settings, TruncOptError
from truncopt._support.files import write_whole
from truncopt.settings import Progress, silent

from ..filekinds import ARCHIVE, EMPTY, LADYBUG, kind_of
from ..graph.conflicts import Claim
from ..graph.shape import score_key
from ..records import Membership, Record, Score, check_name, check_tags, in_utc, margins_by_variable
from ..schema import ID_LENGTH
from .json_stream import JsonStream
from .typed_json import decode

Value = TypeVar("Value")
FORMAT = 3
# How deeply the JSON of a valid archive nests.
DEEPEST = 7
IN_UTC = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d{6})?\+00:00")


@dataclass(frozen=True)
class MarginEntry:
    """A margin in an archive. Its parameters are JSON text, as they are in a store."""

    variable: str
    kind: str
    parameters: str


@dataclass(frozen=True)
class Entry:
    """A run in an archive. Separators and weights follow from the clusters."""

    id: str
    name: str
    created: str
    tags: dict[str, str]
    settings: Settings
    dataset: Dataset | None
    origin: Origin
    membership: Membership | None
    scores: tuple[Score, ...]
    variables: tuple[str, ...]
    clusters: tuple[Cluster, ...]
    margins: tuple[MarginEntry, ...] = ()


def write_archive(path: str | os.PathLike[str], records: Iterable[Record]) -> None:
    """Write an archive atomically. Only an empty file or an archive may be replaced."""
    target = Path(path).expanduser()
    try:
        if target.exists() and (kind := kind_of(target)) not in (ARCHIVE, EMPTY):
            raise TruncOptError(f"{path} is {kind}, and would be lost. Choose another `--to`.")
    except OSError as error:
        raise TruncOptError(
            f"Cannot use {path}: {error.strerror}. Choose another `--to`."
        ) from error
    write_whole(target, map(str.encode, _pieces(records)), archive=True)


def read_archive(path: str | os.PathLike[str]) -> list[Record]:
    return list(records_in(path, claims_in(path)))


def claims_in(path: str | os.PathLike[str], progress: Progress = silent) -> dict[str, Claim]:
    """Verify an archive, and return each run's name and place in a batch by its id."""
    listed = list(_each_run(path, _claim, progress, "Nothing was imported. "))
    claims = dict(listed)
    if not len(listed) == len(claims) == len({claim.name for claim in claims.values()}):
        raise _damaged(path, "two runs have one id or one name", "Nothing was imported. ")
    return claims


def records_in(path: str | os.PathLike[str], ids: Collection[str]) -> Iterator[Record]:
    """Yield the runs with these ids, from an archive that `claims_in` has verified."""

    def wanted(raw: Any) -> Record | None:
        return _record(raw) if not isinstance(raw, dict) or raw.get("id") in ids else None

    return filter(None, _each_run(path, wanted, silent, ""))


def _pieces(records: Iterable[Record]) -> Iterator[str]:
    """Yield the text of an archive, one run at a time."""
    yield f'{{"archive": "truncopt", "format": {FORMAT}, "runs": ['
    for index, record in enumerate(records):
        fit = record.fit
        entry = Entry(
            id=record.id,
            name=record.name,
            created=record.created,
            tags=dict(sorted(record.tags.items())),
            settings=fit.settings,
            dataset=fit.dataset,
            origin=fit.origin,
            membership=record.membership,
            scores=record.scores,
            variables=fit.variables,
            clusters=tuple(fit.levels.clusters()),
            margins=tuple(
                MarginEntry(margin.variable, margin.kind, margin.parameters or "")
                for margin in (fit.margins or {}).values()
            ),
        )
        raw = json.loads(json.dumps(entry, default=_as_json))
        yield ",\n" if index else "\n"
        yield json.dumps(raw | {"sha256": _checksum(raw)}, ensure_ascii=False)
    yield "\n]}\n"


def _as_json(value: Any) -> Any:
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    return value.item()  # from NumPy


def _checksum(raw: dict[str, Any]) -> str:
    """Digest a run's values, so that indenting the file or reordering its keys does no harm."""
    return hashlib.sha256(json.dumps(raw, sort_keys=True).encode()).hexdigest()


def _each_run(
    path: str | os.PathLike[str], read: Callable[[Any], Value], progress: Progress, outcome: str
) -> Iterator[Value]:
    """Yield `read` of each run's JSON. `outcome` is a sentence to add to an error.

    The file's keys may come in any order, so the error of a run is held back until the file is
    known to be an archive.
    """
    source = Path(path).expanduser()
    head: dict[str, Any] = {}
    fault = None
    try:
        size, kind = source.stat().st_size, kind_of(source)
        if kind in (ARCHIVE, "a JSON file"):
            with source.open(encoding="utf-8-sig", newline="") as file:
                stream = JsonStream(file)
                for number, raw in enumerate(_raw_runs(stream, head), start=1):
                    progress("Verifying", stream.position, size)
                    try:
                        found = [] if fault else [read(raw)]
                    except TruncOptError as error:
                        found, fault = [], f"run {number}: {error}"
                    yield from found
    except OSError as error:
        raise TruncOptError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except RecursionError:
        reason = f"it nests deeper than an archive's {DEEPEST} levels"
        raise _damaged(path, reason, outcome) from None
    except ValueError as error:
        raise _damaged(path, f"it is cut short or is not valid JSON ({error})", outcome) from None
    if fault := _fault_of_head(path, kind, head) or fault:
        raise _damaged(path, fault, outcome)


def _raw_runs(stream: JsonStream, head: dict[str, Any]) -> Iterator[Any]:
    """Yield each run's JSON. Put the other keys into `head`, with an empty list for "runs"."""
    if stream.peek() != "{":
        stream.value()
        return
    for key in stream.keys():  # noqa: SIM118
        if key == "runs" and key not in head and stream.peek() == "[":
            head[key] = []
            yield from stream.items()
        elif key in head:
            head[f"{key}+"] = stream.value()  # a repeated key is an extra one, and is refused
        else:
            head[key] = stream.value()


def _fault_of_head(path: str | os.PathLike[str], kind: str, head: dict[str, Any]) -> str | None:
    """Raise if the file is no archive or is too new. Describe any other fault of its top level."""
    if head.get("archive") != "truncopt":
        remedy = "Take a store's runs with `truncopt copy`"
        if kind != LADYBUG:
            remedy = "Give a file that `truncopt export` wrote"
        raise TruncOptError(f"{path} is {kind}, not a TruncOpt archive. {remedy}.")
    version = head.get("format")
    if type(version) is int and version > FORMAT:
        raise TruncOptError(
            f"{path} has the newer archive format {version}, and this TruncOpt reads "
            f"formats up to {FORMAT}. Upgrade TruncOpt."
        )
    if type(version) is not int or version < 1 or head.get("runs") != [] or len(head) != 3:
        return "it must hold 'archive', a 'format' number and a list of 'runs'"
    return None


def _claim(raw: Any) -> tuple[str, Claim]:
    """Verify a run and return its id and claim. The checksum covers the clusters, so skip those."""
    if not isinstance(raw, dict) or raw.pop("sha256", None) != _checksum(raw):
        _record(raw)  # raises a more specific error, if there is one
        raise TruncOptError("its values do not match its checksum")
    entry = _entry(raw | {"clusters": []})
    check_name(entry.name)
    check_tags(entry.tags)
    return entry.id, Claim(entry.name, entry.membership)


def _entry(raw: Any) -> Entry:
    entry = decode(Entry, raw)
    if not re.fullmatch(f"[0-9a-f]{{{ID_LENGTH}}}", entry.id):
        raise TruncOptError(f"its id must be {ID_LENGTH} hexadecimal digits")
    try:
        created = in_utc(datetime.fromisoformat(entry.created))
    except ValueError:
        raise TruncOptError("'created' must be an ISO 8601 time") from None
    if len({score_key(entry.id, s) for s in entry.scores if s.weights}) != len(entry.scores):
        raise TruncOptError("a score is repeated or has no weights")
    return entry if IN_UTC.fullmatch(entry.created) else replace(entry, created=created)


def _record(raw: Any) -> Record:
    if isinstance(raw, dict):
        raw.pop("sha256", None)
    entry = _entry(raw)
    levels = Levels(entry.variables, entry.clusters)
    margins = margins_by_variable((FittedMargin(**vars(m)) for m in entry.margins), entry.variables)
    fit = Fit(levels, entry.settings, entry.dataset, entry.origin, margins)
    return Record(
        entry.id, entry.name, entry.created, fit, entry.tags, entry.scores, entry.membership
    )


def _damaged(path: str | os.PathLike[str], reason: str, outcome: str) -> TruncOptError:
    return TruncOptError(
        f"{path} is a damaged archive: {reason.rstrip('.')}. {outcome}Export it again."
    )
