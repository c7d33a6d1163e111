"""GeoJSON, as QuPath exports it. Points and lines enclose nothing, and are passed over."""

import json
from typing import Any

import numpy as np

from narrowcapture.files.archives import decoding
from narrowcapture.files.atomic import PathLike
from narrowcapture.files.text import read_text
from narrowcapture.files.walls.cell import Cell, Part


def geojson_cells(path: PathLike) -> list[Cell]:
    text, cells = read_text(path), []
    with decoding("GeoJSON"):
        data = json.loads(text)
        features = data if isinstance(data, list) else data.get("features", [data])
        for number, feature in enumerate(features, 1):
            properties = feature.get("properties") or {}
            name = None if properties.get("name") is None else str(properties["name"])
            if parts := _parts(feature.get("geometry", feature)):
                cells.append(Cell(str(feature.get("id", name or number)), parts, name))
    return cells


def _parts(geometry: dict[str, Any] | None) -> list[Part]:
    kind = geometry["type"] if geometry else None
    if geometry is None or kind not in ("Polygon", "MultiPolygon", "GeometryCollection"):
        return []
    if kind == "GeometryCollection":
        return [part for member in geometry["geometries"] for part in _parts(member)]
    polygons = [geometry["coordinates"]] if kind == "Polygon" else geometry["coordinates"]
    return [[np.array(ring, float)[:, :2] for ring in rings] for rings in polygons if rings]
