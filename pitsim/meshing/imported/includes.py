"""Mesh files that keep part of their content in other files."""

import os
import re
from contextlib import suppress
from pathlib import Path

from pitsim.errors import InputError
from pitsim.files.text import read_bytes
from pitsim.meshing.imported.abaqus.mesh import included_files
from pitsim.meshing.imported.cells import MAX_BYTES


def files_behind(path: Path) -> list[Path]:
    """The other files that hold part of a mesh: a deck's includes, or an XDMF file's arrays."""
    with suppress(InputError):  # reading the mesh says what is wrong
        if path.suffix.lower() == ".inp":
            return included_files(path)
        if path.suffix.lower() in (".xdmf", ".xmf"):
            names = re.findall(rb">\s*([^<>]+?):/[^<>]*</DataItem>", read_bytes(path, MAX_BYTES))
            return [path.parent / os.fsdecode(name) for name in dict.fromkeys(names)]
    return []
