"""Tell an instrument's own format by the content of its file."""

import re
import warnings
import zipfile
from pathlib import Path

from pitsim.errors import InputError
from pitsim.files.text import opened, read_lines
from pitsim.measurements.tables.large_tables import MAX_BYTES

TIFF, UNKNOWN = "TIFF", "unknown"
# How files start. Only text formats have to be here: the others are named for the messages.
_SIGNATURES = {
    TIFF: rb"II[*+]\x00|MM\x00[*+]",
    "Zygo MetroPro": rb"\x88\x1b\x03[\x6f-\x71]",
    "Bruker Nanoscope": rb"[\\?]\*(?:EC |Force )?[Ff]ile list",
    "Dektak OPDx": rb"VCA DATA",
    "Wyko OPD": rb"..Directory\x00",
    "Wyko ASCII": rb"Wyko ASCII Data File",
    "Keyence VK": rb"VK[3467][^\n]*\x00",
    "Keyence ZON": rb"KPK[01]",
    "Digital Surf SUR": rb"DIGITAL SURF|DSCOMPRESSED",
    "Alicona AL3D": rb"AliconaImaging\x00",
    "Gwyddion": rb"GWY[PO]",
    "ISO 25178 SDF": rb"[ab](?:ISO|BCR)-\d\.\d",
    "BCR": rb"f\x00?i\x00?l\x00?e\x00?f\x00?o\x00?r\x00?m\x00?a\x00?t\x00? \x00?=\x00? \x00?b",
    "SPIP or Nova ASCII": rb"(?:# ?)?File Format ?= ?ASCII",
    "scaled ASCII": rb".*height conversion factor \(->",
    "HFM": rb"X;Y;valid",
    "Nanosurf": rb"\[DataSet\]\r\n",
    "Molecular Imaging": rb"fileType +\w",
    "WSxM": rb"WSxM file copyright",
    "FRT": rb"FRTM_GLIDERV",
    "TrueMap": rb"Binary TrueMap",
    "Olympus OIR": rb"OLYMPUSRAWFORMAT",
    "HDF5 (such as Zygo DATX)": rb"\x89HDF\r\n",
    "NetCDF": rb"CDF[\x01\x02\x05]",
    "NumPy": rb"\x93NUMPY",
    "MATLAB": rb"MATLAB \d\.\d MAT-file",
}
_PICTURES = rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|BM....\x00\x00\x00\x00"


def instrument_format(path: Path) -> str | None:
    """The format's name, or UNKNOWN; None for plain text and workbooks."""
    with opened(path, MAX_BYTES) as file:
        start = file.read(4096)
    if re.match(_PICTURES, start, re.DOTALL):
        raise InputError(f"{path}: is a picture, which holds no heights. Export the height data.")
    for name, signature in _SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            return name
    if start.startswith(b"PK\x03\x04"):
        return _archive_format(path)
    if start.startswith(b"\xd0\xcf\x11\xe0"):  # the container of old Excel files too
        return None if path.suffix.lower().startswith(".xls") else "Mountains or old Excel"
    try:
        with warnings.catch_warnings(action="ignore"):  # its reader gives them
            next(read_lines(path, MAX_BYTES), None)
    except InputError:
        return UNKNOWN
    return None


def _archive_format(path: Path) -> str | None:
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
            if "xl/workbook.xml" not in names:
                is_x3p = any(name.endswith("main.xml") for name in names)
                return "X3P" if is_x3p else "ZIP (such as Sensofar PLUX)"
            with archive.open("xl/workbook.xml") as member:
                book = member.read(100_000)
    except Exception:  # a damaged archive fails in many ways, which the workbooks' reader reports
        return None
    return "Mitutoyo SurfTest" if b'"DATA"' in book and b'"Certificate"' in book else None
