"""The script of the report's page: plain files with one job each, which are joined in order."""

from importlib.resources import files

# Each file uses only those before it.
FILES = (
    "dom",
    "sparse_vine",
    "vine",
    "state",
    "overlays",
    "geometry",
    "viewport",
    "picture",
    "keyboard",
    "copula",
    "panel",
    "controls",
    "sections",
    "main",
)


def page_script() -> str:
    """Return the whole script."""
    parts = (files(__package__).joinpath(f"{name}.js").read_text("utf-8") for name in FILES)
    return "\n".join(['"use strict";', *parts])
