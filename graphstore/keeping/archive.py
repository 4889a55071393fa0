"""The JSON archive: runs in a form that needs no database to read."""

import hashlib
import io
import json
import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from truncopt import Cluster, Fit, TruncOptError
from truncopt.files import write_whole
from truncopt.provenance import Dataset, Origin
from truncopt.rows import plain
from truncopt.settings import Settings
from truncopt.structure import Levels

from ..filekinds import ARCHIVE, EMPTY, LADYBUG, kind_of
from ..graph.writing import score_key
from ..records import Membership, Record, Score
from ..schema import ID_LENGTH
from .typed_json import decode

FORMAT = 2
LARGEST = 512 * 2**20
DEEPEST = 7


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


def write_archive(path: str | os.PathLike[str], records: Iterable[Record]) -> None:
    """The file appears whole or not at all, and replaces nothing but an archive."""
    target = Path(path).expanduser()
    try:
        if target.exists() and (kind := kind_of(target)) not in (ARCHIVE, EMPTY):
            raise TruncOptError(f"{path} is {kind}, and would be lost. Choose another `--to`.")
    except OSError as error:
        raise TruncOptError(
            f"Cannot use {path}: {error.strerror}. Choose another `--to`."
        ) from error
    content = io.BytesIO()
    for piece in _pieces(records):
        content.write(piece.encode())
        if content.tell() > LARGEST:
            raise TruncOptError(
                f"These runs pass an archive's limit of {LARGEST >> 20} MiB. "
                "Export fewer at a time, or use `truncopt copy`."
            )
    write_whole(target, content.getvalue())


def read_archive(path: str | os.PathLike[str]) -> list[Record]:
    """Every run of an archive, or an error if any part of it is unsound."""
    records = []
    for number, raw in enumerate(_raw_runs(path), start=1):
        try:
            records.append(_record(raw))
        except TruncOptError as error:
            raise _damaged(path, f"run {number}: {error}") from None
    if not len(records) == len({r.id for r in records}) == len({r.name for r in records}):
        raise _damaged(path, "two runs have one id or one name")
    return records


def _pieces(records: Iterable[Record]) -> Iterator[str]:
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
        )
        raw = json.loads(json.dumps(plain(entry), default=lambda scalar: scalar.item()))
        yield ",\n" if index else "\n"
        yield json.dumps(raw | {"sha256": _checksum(raw)}, ensure_ascii=False)
    yield "\n]}\n"


def _checksum(raw: dict[str, Any]) -> str:
    """Of the values, so that indenting the file or reordering its keys does no harm."""
    return hashlib.sha256(json.dumps(raw, sort_keys=True).encode()).hexdigest()


def _raw_runs(path: str | os.PathLike[str]) -> list[Any]:
    source = Path(path).expanduser()
    try:
        if source.stat().st_size > LARGEST:
            raise TruncOptError(
                f"{path} is larger than an archive's limit of {LARGEST >> 20} MiB. "
                "Export fewer runs at a time."
            )
        kind = kind_of(source)
        whole = json.loads(source.read_bytes()) if kind in (ARCHIVE, "a JSON file") else None
    except OSError as error:
        raise TruncOptError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except RecursionError:
        raise _damaged(path, f"it nests deeper than an archive's {DEEPEST} levels") from None
    except ValueError as error:
        raise _damaged(path, f"it is cut short or is not valid JSON ({error})") from None
    if not isinstance(whole, dict) or whole.get("archive") != "truncopt":
        way_out = "Take a store's runs with `truncopt copy`"
        if kind != LADYBUG:
            way_out = "Give a file that `truncopt export` wrote"
        raise TruncOptError(f"{path} is {kind}, not a TruncOpt archive. {way_out}.")
    version, runs = whole.get("format"), whole.get("runs")
    if type(version) is int and version > FORMAT:
        raise TruncOptError(
            f"{path} has the newer archive format {version}, and this TruncOpt reads "
            f"formats up to {FORMAT}. Upgrade TruncOpt."
        )
    if type(version) is not int or version < 1 or not isinstance(runs, list) or len(whole) != 3:
        raise _damaged(path, "it must hold 'archive', a 'format' number and a list of 'runs'")
    return runs


def _record(raw: Any) -> Record:
    stated = raw.pop("sha256", None) if isinstance(raw, dict) else None
    entry = decode(Entry, raw)
    if not re.fullmatch(f"[0-9a-f]{{{ID_LENGTH}}}", entry.id):
        raise TruncOptError(f"its id must be {ID_LENGTH} hexadecimal digits")
    try:
        datetime.fromisoformat(entry.created)
    except ValueError:
        raise TruncOptError("'created' must be an ISO 8601 time") from None
    if len({score_key(entry.id, s) for s in entry.scores if s.weights}) != len(entry.scores):
        raise TruncOptError("a score is repeated or has no weights")
    fit = Fit(Levels(entry.variables, entry.clusters), entry.settings, entry.dataset, entry.origin)
    if stated != _checksum(raw):
        raise TruncOptError("its values do not match its checksum")
    return Record(
        entry.id, entry.name, entry.created, fit, entry.tags, entry.scores, entry.membership
    )


def _damaged(path: str | os.PathLike[str], reason: str) -> TruncOptError:
    return TruncOptError(
        f"{path} is a damaged archive: {reason.rstrip('.')}. Nothing was imported. Export it again."
    )
