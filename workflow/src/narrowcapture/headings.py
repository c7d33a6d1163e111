"""What the heading of a column means."""

import re
import unicodedata

_UNIT = re.compile(r"[(\[](.*?)[)\]]|[\s_/]+(?:in\s+)?([nμumc]?m|px|pixels?|microns?)$")
_FILLER = re.compile(r"cent(re|er|roid)|pos(ition)?|coord(inate)?|trap|[\W_]")
_ROLES = {
    "x": ("x", "xc"),
    "y": ("y", "yc"),
    "radius": ("radius", "radii", "r", "rad", "eps", "epsilon", "ε"),
    "diameter": ("diameter",),
}


def meaning(heading: str) -> tuple[str | None, str | None]:
    """The role (x, y, radius, diameter) and the unit that a column's heading names."""
    text = unicodedata.normalize("NFKC", heading).casefold()
    unit = _UNIT.search(text)
    name = _FILLER.sub("", _UNIT.sub("", text))
    role = next((role for role, names in _ROLES.items() if name in names), None)
    return role, re.sub(
        "^(μm|microns?)$", "um", (unit[1] or unit[2] or "").strip()
    ) if unit else None
