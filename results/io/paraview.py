"""VTK's XML formats, written directly: importing VTK would take longer than most solves."""

import base64
from collections.abc import Iterable, Iterator, Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from catwave.results.records import Snapshot

COLLECTION = "fields.pvd"
_VTK_LINE = 3
_TYPES = {"Float64": "<f8", "Int32": "<i4", "UInt8": "u1"}


def piece_name(number: int, folder: str = "fields") -> str:
    return f"{folder}/{number:04}.vtu"


def profile_files(profiles: Sequence[tuple[float, Snapshot]]) -> Iterator[tuple[str, bytes]]:
    """A file per profile, and the collection that lists them by time or by state number."""
    for number, (_, snapshot) in enumerate(profiles):
        yield piece_name(number), _line(snapshot)
    yield COLLECTION, collection((key, piece_name(number)) for number, (key, _) in enumerate(profiles))


def collection(pieces: Iterable[tuple[float, str]]) -> bytes:
    root, listing = _document("Collection")
    for key, name in pieces:
        SubElement(listing, "DataSet", timestep=repr(float(key)), part="0", file=name)
    return _text(root)


def _line(snapshot: Snapshot) -> bytes:
    """The profile as a chain of segments along the x axis."""
    count = len(snapshot.x)
    root, grid = _document("UnstructuredGrid")
    piece = SubElement(grid, "Piece", NumberOfPoints=str(count), NumberOfCells=str(count - 1))
    at_points = SubElement(piece, "PointData", Scalars=next(iter(snapshot.fields), ""))
    for name, values in snapshot.fields.items():
        _add_array(at_points, name, "Float64", values)
    middles = (snapshot.x[:-1] + snapshot.x[1:]) / 2
    _add_array(SubElement(piece, "CellData"), "cell size", "Float64", snapshot.cell_sizes(middles))
    points = np.pad(snapshot.x[:, np.newaxis], ((0, 0), (0, 2)))
    _add_array(SubElement(piece, "Points"), "Points", "Float64", points).set("NumberOfComponents", "3")
    cells = SubElement(piece, "Cells")
    _add_array(cells, "connectivity", "Int32", np.arange(count).repeat(2)[1:-1])
    _add_array(cells, "offsets", "Int32", 2 * np.arange(1, count))
    _add_array(cells, "types", "UInt8", np.full(count - 1, _VTK_LINE))
    return _text(root)


def _document(kind: str) -> tuple[Element, Element]:
    root = Element("VTKFile", type=kind, version="1.0", byte_order="LittleEndian", header_type="UInt64")
    return root, SubElement(root, kind)


def _add_array(parent: Element, name: str, kind: str, values: np.ndarray) -> Element:
    data = values.astype(_TYPES[kind]).tobytes()
    array = SubElement(parent, "DataArray", type=kind, Name=name, format="binary")
    array.text = base64.b64encode(len(data).to_bytes(8, "little") + data).decode()
    return array


def _text(root: Element) -> bytes:
    indent(root)
    return b'<?xml version="1.0"?>\n' + tostring(root, encoding="unicode").encode() + b"\n"
