"""The sets and surfaces of a deck, as groups of its meshed part."""

import re
from collections import defaultdict
from functools import cached_property
from pathlib import Path

import numpy as np

from pitsim.arrays import Indices
from pitsim.errors import InputError
from pitsim.meshing.imported.abaqus.deck import OWN, Deck, Members, Scope
from pitsim.meshing.imported.abaqus.syntax import KeywordBlock, in_full, label
from pitsim.meshing.imported.cells import Cells, fingerprints, padded


class Names:
    """A name is the assembly's if it has one, else the part's. Instance.Name is the part's."""

    def __init__(
        self, path: Path, deck: Deck, part: Scope, labels: Indices, cells: list[Cells]
    ) -> None:
        self._path, self._deck, self._part = path, deck, part
        self._labels, self._cells = labels, cells
        self.groups: dict[str, list[Cells]] = {}
        self.nodes: dict[str, Indices] = {}
        self.aliases: dict[str, str] = {}
        self.unread: dict[str, str] = {}
        self._surfaces: dict[tuple[str, str], tuple[list[Cells], list[Indices]]] = {}
        if part is not deck.assembly:
            taken = _names_in(deck.assembly)
            plain = _names_in(part) - taken
            self.aliases = {f"{part.name}.{name}": name for name in plain}
            self._add(part, taken)
        self._add(deck.assembly, set())

    def _add(self, scope: Scope, taken: set[str]) -> None:
        def title(name: str) -> str:
            return f"{scope.name}.{name}" if name in taken else name

        for name, members in scope.sets["ELSET"].items():
            if not name.startswith("_"):  # these only serve the surfaces
                self.groups[title(name)] = self._chosen(scope, members)
        for name, members in scope.sets["NSET"].items():
            self.nodes[title(name)] = self._found(scope, members)
        for block in scope.surfaces:
            name = block.name("NAME")
            faces, nodes = self._surfaces.setdefault((scope.name, name), ([], []))
            if not self._add_surface(block, scope, faces, nodes):
                self.unread[title(name)] = (
                    f"its *Surface at line {block.line} is of a kind that is not read. Define it "
                    "by element faces or by nodes"
                )
            elif nodes:
                self.nodes[title(name)] = np.concatenate(nodes)
            else:
                self.groups[title(name)] = faces

    def _add_surface(
        self, block: KeywordBlock, scope: Scope, faces: list[Cells], nodes: list[Indices]
    ) -> bool:
        """Whether it could be read. One that could not matters only if a group names it."""
        kind = in_full(block.options.get("TYPE", "ELEMENT"), ("ELEMENT", "NODE"))
        if "CROP" in block.options or not kind:
            return False
        if "COMBINE" in block.options:
            names = [self._deck.split(label(word)) for row in block.rows() for word in row if word]
            keys = [(owner or scope.name, name) for owner, name in names]
            pieces = [self._surfaces.get(key, ([], [])) for key in keys]
            if not (in_full(block.options["COMBINE"], ["UNION"]) and all(map(any, pieces))):
                return False
            faces += [each for piece in pieces for each in piece[0]]
            nodes += [each for piece in pieces for each in piece[1]]
            return True
        sides = defaultdict(list)
        for row in filter(None, block.rows()):
            sides[label("".join(row[1:2])) if kind == ["ELEMENT"] else ""].append(row[0])
        for side, words in sides.items():
            if kind == ["NODE"]:
                nodes.append(self._found(scope, self._deck.members(block, scope, "NSET", words)))
                continue
            for cells in self._chosen(scope, self._deck.members(block, scope, "ELSET", words)):
                if (found := self._side(cells, side)) is None:
                    return False
                faces += found
        return True

    def _side(self, cells: Cells, side: str) -> list[Cells] | None:
        """S1 to S6 are faces, and E1 to E4 edges. Without one, a solid gives its free faces."""
        if side in ("spos", "sneg") or cells.kind == "line":
            return [cells]
        if re.fullmatch(r"[se][1-6]", side):
            return cells.faces()[int(side[1]) - 1 : int(side[1])] or None
        if side:
            return None
        free = [(f, np.isin(fingerprints(padded([f])), self._free_faces)) for f in cells.faces()]
        return [cells, *(Cells(faces.kind, faces.nodes[on]) for faces, on in free)]

    @cached_property
    def _free_faces(self) -> Indices:
        faces = padded([face for block in self._cells for face in block.faces()])
        names, counts = np.unique(fingerprints(faces), return_counts=True)
        return names[counts == 1]

    @cached_property
    def _repeated_elements(self) -> Indices:
        labels = np.sort(np.concatenate([elements.labels for elements in self._part.elements]))
        return labels[1:][np.diff(labels) == 0]

    def _own(self, scope: Scope, members: Members) -> Indices:
        """The labels that are the part's. Bare ones in the assembly are, if it has no nodes."""
        owners = {self._part.name}
        if scope is self._part or not scope.nodes:
            owners.add(OWN)
        return np.concatenate([np.zeros(0, dtype=int), *(members[o] for o in owners & {*members})])

    def _found(self, scope: Scope, members: Members) -> Indices:
        return np.flatnonzero(np.isin(self._labels, self._own(scope, members)))

    def _chosen(self, scope: Scope, members: Members) -> list[Cells]:
        labels = self._own(scope, members)
        for number in self._repeated_elements[np.isin(self._repeated_elements, labels)][:1]:
            raise InputError(f"{self._path}: two elements have the label {number}. Renumber one.")
        pairs = zip(self._part.elements, self._cells, strict=True)
        blocks = [Cells(c.kind, c.nodes[np.isin(e.labels, labels)]) for e, c in pairs]
        return [block for block in blocks if len(block.nodes)]


def _names_in(scope: Scope) -> set[str]:
    surfaces = (block.name("NAME") for block in scope.surfaces)
    return {*scope.sets["NSET"], *scope.sets["ELSET"], *surfaces}
