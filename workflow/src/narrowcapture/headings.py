"""What the headings of columns mean: the one table of the names that people and tools use."""

import re
import unicodedata
from collections.abc import Sequence

# For each role, patterns for a heading's key, the most trusted first. The key is the heading in
# lower case without its unit, its punctuation, and words such as "centre" and "position".
NAMES = {
    "x": ["x|xc", "xm|vertexx|xlocation|.*locationx", ".*areashapex", "weightedx|xglobal|globalx"],
    "y": ["y|yc", "ym|vertexy|ylocation|.*locationy", ".*areashapey", "weightedy|yglobal|globaly"],
    "radius": ["radius|radii|r|rad|eps|epsilon|ε"],
    "diameter": ["diameter", "(.*areashape)?equivalentdiameter(area)?"],
    "area": ["area", ".*areashapearea"],
    "reactivity": ["reactivity|kappa|κ"],
    "z": ["z|zm|zlocation|.*locationz|.*areashapez|z?slice|plane"],
    "frame": ["frame|firstframe|t|time|timepoint|imagenumber"],
    "cell": ["cellid|cell|roi|labelid|label|objectnumber|object|shape|name|id|index"],
}
_PATTERNS = [
    (role, rank, re.compile(pattern))
    for role, patterns in NAMES.items()
    for rank, pattern in enumerate(patterns)
]
_AXIS = re.compile(r"(?:axis|centroid|coords?)[-_ ]?(\d)")  # scikit-image and napari: y before x
_LENGTH = r"[nμumc]?m|px|pixels?|microns?"
_UNIT = re.compile(rf"[(\[](.*?)[)\]]|[\s_/]+(?:in\s+)?((?:{_LENGTH})(?:\^?2)?)$")
_FILLER = re.compile(r"cent(re|er|roid)|pos(ition)?|coord(inate)?|trap|[\W_]")


def unit(heading: str) -> str | None:
    """The unit of length that a heading, or a cell of a row of units, names."""
    text = _folded(heading)
    found = _UNIT.search(f" {text}" if re.fullmatch(_LENGTH, text) else text)
    if not found:
        return None
    name = re.sub(r"\^?2$|s$", "", (found[1] or found[2] or "").strip())
    return {"μm": "um", "micron": "um", "pixel": "px"}.get(name, name) or None


def roles(header: Sequence[object]) -> dict[str, list[int]]:
    """For each role, the places of the columns that claim it best."""
    headings = [_folded(str(heading)) for heading in header]
    axes = {k: int(found[1]) for k, h in enumerate(headings) if (found := _AXIS.fullmatch(h))}
    last = max([1, *axes.values()])
    claims = [({0: "x", 1: "y"}.get(last - axis, "z"), 1, k) for k, axis in axes.items()]
    for place, heading in enumerate(headings):
        key = _FILLER.sub("", _UNIT.sub("", heading))
        claims += [(role, rank, place) for role, rank, p in _PATTERNS if p.fullmatch(key)]
    best = {role: rank for role, rank, _ in sorted(claims, reverse=True)}
    return {role: [k for r, rank, k in claims if (r, rank) == (role, best[role])] for role in best}


def _folded(heading: str) -> str:
    return unicodedata.normalize("NFKC", heading).casefold().strip()
