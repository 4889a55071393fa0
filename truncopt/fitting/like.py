"""Take over the options of an earlier fit, as `like` asks."""

import os
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from ..errors import TruncOptError, warn
from ..model import Fit
from ..provenance import recorded_options
from ..settings import Settings, texts
from ..structure import Levels
from .given_structure import NamedStructure

# The options that say how a file is laid out. The reader refuses them for a DataFrame.
FILE_LAYOUT = ("delimiter", "encoding", "header", "skip", "sheet")
# An option that is given replaces these earlier ones too, since they would contradict it.
REPLACES = {
    "level": ("trees",),
    "trees": ("level",),
    "paper": ("method", "estimator", "structure", "keep_families"),
    "margins": ("margin",),
    "method": ("structure", "keep_families"),
    "structure": ("method", "effort"),
}
# A column that is named for one of these options is taken out of the earlier lists of the others.
OPPOSITES = {
    "columns": ("exclude",),
    "keep": ("exclude",),
    "discrete": ("continuous",),
    "continuous": ("discrete",),
}


def options_like(earlier: Any, data: Any, given: Mapping[str, Any], group: type) -> dict[str, Any]:
    """The options of the `earlier` fit that `group` declares and that are not `given` anew."""
    if not isinstance(earlier, Fit):
        raise TruncOptError(
            f"`--like` takes a Fit, not {type(earlier).__name__}. "
            "For a stored run, use store.fit, or load the run first."
        )
    if earlier.settings.method == "imported":
        raise TruncOptError(
            "That run was imported, so it has no options for `--like` to reuse. "
            "`--structure RUN` fits its vine to a table."
        )
    options = recorded_options(earlier.origin)
    if options is None:
        options = _from_settings(earlier)
    elif earlier_batch := options.keys() & {"levels", "subsamples", "window", "by"}:
        options = _from_member(earlier, options, earlier_batch.pop())
    if "margin" in options:
        # An object from Python is recorded by its class alone, but the fit holds it.
        held = earlier.margins or {}
        options["margin"] = {
            name: held.get(name, kind) if str(kind).startswith("<") else kind
            for name, kind in options["margin"].items()
        }
    if "structure" in options:
        # The fit holds the structure itself, so the file or run that gave it need not exist.
        clusters = earlier.levels.clusters(earlier.settings.given_level)
        levels = Levels(earlier.variables, clusters)
        options["structure"] = NamedStructure(levels, earlier.origin.structure)
    if not isinstance(data, str | os.PathLike) and not callable(getattr(type(data), "read", None)):
        options = {name: value for name, value in options.items() if name not in FILE_LAYOUT}
    # The given trees under a search stay when another method is to search above them.
    under_search = ("structure", "keep_families") if earlier.settings.given_level else ()
    kept = {name: value for name, value in options.items() if name in under_search}
    options = _without_contradictions(options, given) | kept
    return {n: v for n, v in options.items() if n in group.__annotations__ and n not in given}


def _from_settings(earlier: Fit) -> dict[str, Any]:
    """As many options as can be told from a fit that did not record them."""
    warn(
        "The options of that run were not recorded, so `--like` takes only its variables, level "
        "and settings. Give any others again, such as `--na` and `--rows`."
    )
    settings = {field.name: getattr(earlier.settings, field.name) for field in fields(Settings)}
    options = {name: value for name, value in settings.items() if value not in (None, ())}
    options["columns"] = list(earlier.variables)
    if earlier.estimator == "copula":
        options.setdefault("criterion", "aic")  # the first release knew no other
    if options["method"] == "given":
        del options["method"]
        options["structure"] = None
    if not earlier.origin.level_chosen:
        options["level"] = earlier.level
    return options


def _from_member(earlier: Fit, options: dict[str, Any], division: str) -> dict[str, Any]:
    """The options of one run of a batch, which was divided by the option `division`."""
    if division == "levels":
        how = "started from the run of the level below, so a single fit may find another vine"
    else:
        how = "saw only some of the rows, and this fit takes them all"
    warn(f"That run belongs to a batch. It {how}.")
    options = {name: value for name, value in options.items() if name != "trees"}
    options["level"] = earlier.level
    if division == "by":  # or a numeric column of groups would become a variable
        options["columns"] = list(earlier.variables)
    return options


def _without_contradictions(options: dict[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    # Identity is tested, since a structure may be an array.
    asked = {n: v for n, v in given.items() if v is not None and v is not False}
    if options.get("paper") and asked.keys() & {"method", "estimator", "structure"}:
        options = options | {"paper": False, "method": "greedy", "estimator": "grid"}
    replaced = {other for name in asked for other in REPLACES.get(name, ())}
    options = {name: value for name, value in options.items() if name not in replaced}
    for name in asked.keys() & OPPOSITES.keys():
        for other in options.keys() & OPPOSITES[name]:
            options[other] = [item for item in options[other] if item not in texts(asked[name])]
    return options
