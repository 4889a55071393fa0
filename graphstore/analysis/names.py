"""The names of a store's runs, batches and variables, for completion in a shell."""

from typing import Literal

from ..backends.contract import Backend, Query
from ..backends.store_file import StoreFile
from ..graph.catalogue import describe, resolve, values_of

Kind = Literal["Run", "Batch", "Variable"]


def stored_names(backend: Backend, kinds: list[Kind], run: str | None = None) -> list[str]:
    """List the names of these kinds, or else the variables of one `run`.

    An embedded store gives none if reading it would mean waiting for it, or recovering it.
    """
    if backend.embedded and not StoreFile(backend.location).is_idle():
        return []

    def work(query: Query) -> list[str]:
        if run is not None:
            return list(describe(query, [resolve(query, run, backend.location)])[0].variables)
        return [name for kind in kinds for name in values_of(query, kind, "name")]

    return backend.read(work)
