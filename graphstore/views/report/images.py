"""Turn figures into small SVG images that a page can embed."""

import re
from base64 import b64encode
from xml.etree import ElementTree

from matplotlib.figure import Figure

from truncopt.plots.rendering import rendered

SVG = "http://www.w3.org/2000/svg"


def image(figure: Figure) -> dict[str, str]:
    """Return a figure's title, and its SVG in base64."""
    compact = _compact(ElementTree.fromstring(rendered(figure, "svg")))
    return {"title": str(figure.get_label()), "svg": b64encode(compact).decode()}


def _compact(root: ElementTree.Element) -> bytes:
    """Shrink an SVG: turn repeated styles into classes, and cut lengths to two decimals."""
    classes: dict[str, str] = {}
    for node in root.iter():
        node.tag = node.tag.removeprefix(f"{{{SVG}}}")
        node.tail = None
        if node.tag == "g":
            node.text = None
            node.attrib.pop("id", None)
        if style := node.attrib.pop("style", None):
            node.set("class", classes.setdefault(style, f"s{len(classes)}"))
        for key in node.attrib.keys() & {"d", "x", "y", "transform"}:
            node.set(key, " ".join(re.sub(r"(\.\d\d)\d+", r"\1", node.attrib[key]).split()))
    rules = "".join(f".{name}{{{style}}}" for style, name in classes.items())
    ElementTree.SubElement(root, "style").text = rules
    root.set("xmlns", SVG)
    return bytes(ElementTree.tostring(root, encoding="utf-8"))
