"""ImageJ's .roi files and RoiSet.zip. Points and lines enclose nothing, and are passed over."""

import zipfile
from pathlib import PurePosixPath

import numpy as np
import shapely
from roifile import ROI_OPTIONS, ROI_TYPE, ImagejRoi

from narrowcapture.errors import InputError
from narrowcapture.files.archives import decoding, members
from narrowcapture.files.atomic import PathLike, as_path
from narrowcapture.files.walls.cell import Cell, Part, nested, oval
from narrowcapture.limits import MAX_WHOLE_BYTES

AREAS = (ROI_TYPE.POLYGON, ROI_TYPE.FREEHAND, ROI_TYPE.TRACED, ROI_TYPE.RECT, ROI_TYPE.OVAL)


def roi_cells(path: PathLike) -> list[Cell]:
    if as_path(path).stat().st_size > MAX_WHOLE_BYTES:
        raise InputError(f"it is past the limit of {MAX_WHOLE_BYTES // 10**6} MB")
    return _cells({as_path(path).stem: as_path(path).read_bytes()})


def roi_set_cells(path: PathLike) -> list[Cell]:
    """A cell's id is the name of its ROI. The `._` files that macOS adds are passed over."""
    names = [name for name in map(PurePosixPath, members(path)) if name.suffix.lower() == ".roi"]
    with decoding("an archive"), zipfile.ZipFile(as_path(path)) as archive:
        return _cells(
            {str(n.with_suffix("")): archive.read(str(n)) for n in names if n.name[:2] != "._"}
        )


def _cells(files: dict[str, bytes]) -> list[Cell]:
    cells = []
    for name, content in files.items():
        with decoding("an ImageJ ROI"):
            roi = ImagejRoi.frombytes(content)
            if roi.roitype in AREAS:
                cells.append(Cell(name, _parts(roi), roi.name))
                if roi.options & ROI_OPTIONS.SPLINE_FIT:
                    cells[-1].doubts.append("the ROI's spline is taken as the polygon of its knots")
    return cells


def _parts(roi: ImagejRoi) -> list[Part]:
    if roi.multi_coordinates is not None:
        rings = ImagejRoi.path2coords(roi.multi_coordinates)
        return nested([ring.astype(float) for ring in rings if len(ring) > 3])
    if roi.roitype not in (ROI_TYPE.RECT, ROI_TYPE.OVAL):
        return [[np.array(roi.coordinates(), float)]]
    corner, size = np.array(
        [[roi.left, roi.top], [roi.right - roi.left, roi.bottom - roi.top]], float
    )
    if roi.subpixelrect:
        corner, size = np.array([[roi.xd, roi.yd], [roi.widthd, roi.heightd]])
    if roi.roitype == ROI_TYPE.OVAL:
        return [[oval(corner + size / 2, size * [0.5, 0], size * [0, 0.5])]]
    arc = np.minimum(roi.rounded_rect_arc_size, size) / 2
    centres = corner + arc + (size - 2 * arc) * np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    rounded = np.concatenate([oval(centre, arc * [1, 0], arc * [0, 1]) for centre in centres])
    return [[shapely.get_coordinates(shapely.MultiPoint(rounded).convex_hull)]]
