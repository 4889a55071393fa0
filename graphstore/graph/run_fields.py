"""Convert the fields of `Settings` and `Origin` to the properties of a Run node, and back.

A field that is newer than format 2 is stored only if it differs from its default. A run from before
the field existed therefore looks exactly like a new run that does not use it.
"""

import json
from typing import Any

from truncopt import Fit

from ..backends.contract import Row
from ..schema import AS_JSON, RUN_FIELDS, properties_in

NEWER_DEFAULTS = {
    name: field.default for name, field in RUN_FIELDS.items() if name not in properties_in(2, "Run")
}


def as_properties(fit: Fit) -> Row:
    """Return the settings and the origin of a fit as they are stored."""
    values = vars(fit.settings) | vars(fit.origin)
    return {
        name: json.dumps(value) if name in AS_JSON else value
        for name, value in values.items()
        if name not in NEWER_DEFAULTS or value != NEWER_DEFAULTS[name]
    }


def as_fields(row: Row) -> Row:
    """Return these properties of a Run node, with the newer fields as their classes hold them."""
    values = dict(row)
    for name in NEWER_DEFAULTS.keys() & row.keys():
        if row[name] is None:
            values[name] = NEWER_DEFAULTS[name]
        else:
            values[name] = _with_tuples(json.loads(row[name]) if name in AS_JSON else row[name])
    return values


def _with_tuples(value: Any) -> Any:
    return tuple(map(_with_tuples, value)) if isinstance(value, list) else value
