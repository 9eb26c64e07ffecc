"""What a deck defines: parts, their instances and the assembly, each with labels of its own."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass, field

import numpy as np

from pitsim.arrays import Array, Indices
from pitsim.files.text import shorten
from pitsim.meshing.imported.abaqus.elements import Elements, is_shapeless, read_elements
from pitsim.meshing.imported.abaqus.placement import (
    CoordinateSystem,
    read_nodes,
    read_placement,
    read_system,
)
from pitsim.meshing.imported.abaqus.syntax import (
    CHANGES_MESH,
    PARAMETERS,
    KeywordBlock,
    Source,
    label,
)

MAX_LABELS = 10**8
OWN = ""
# A set's labels, by the instance that they belong to; those of the set's own scope are under OWN.
Members = dict[str, Indices]


@dataclass
class Scope:
    """A part, an instance or the assembly. A deck without parts is all assembly."""

    name: str = OWN
    nodes: list[tuple[Indices, Array]] = field(default_factory=list)
    elements: list[Elements] = field(default_factory=list)
    sets: dict[str, dict[str, Members]] = field(default_factory=lambda: {"NSET": {}, "ELSET": {}})
    surfaces: list[KeywordBlock] = field(default_factory=list)
    system: CoordinateSystem = field(default_factory=CoordinateSystem)
    placement: CoordinateSystem = field(default_factory=CoordinateSystem)
    first_system: CoordinateSystem | None = None  # that of its first nodes


class Deck:
    def __init__(self, source: Source) -> None:
        self.assembly = self._scope = Scope()
        self.parts: dict[str, Scope] = {}
        self.instances: dict[str, Scope] = {}
        self.instanced: set[str] = set()
        self.shapeless: Counter[str] = Counter()
        self.heading = "\n".join(b.text for b in source.blocks if b.keyword == "HEADING")
        self.by_meshio = "written by meshio" in self.heading
        self.has_system, self._assembly_name = False, "assembly"
        for block in source.blocks:
            _check_support(block)
            self._add(block)

    def members(
        self, block: KeywordBlock, scope: Scope, family: str, words: Iterable[str]
    ) -> Members:
        """Collect labels and sets, either of which may follow the name of an instance."""
        labels, sets = defaultdict(list), []
        for word in filter(None, words):
            if word.isdecimal():
                labels[OWN].append(block.integer(word))
                continue
            owner, name = self.split(label(word), scope.sets[family])
            if name.removeprefix("+").isdecimal():
                labels[owner].append(block.integer(name))
            else:
                sets.append(self._set(block, scope, family, owner, name))
        return united({owner: np.array(each) for owner, each in labels.items()}, *sets)

    def split(self, name: str, known: Iterable[str] = ()) -> tuple[str, str]:
        """The instance and the rest, of a name such as Part-1-1.Set-1."""
        if "." not in name or name in known:
            return OWN, name
        for rest in (name, name.removeprefix(f"{self._assembly_name}.")):
            for owner in self.instances:
                if rest.startswith(f"{owner}."):
                    return owner, rest[len(owner) + 1 :]
        return OWN, rest

    def _set(
        self, block: KeywordBlock, scope: Scope, family: str, owner: str, name: str
    ) -> Members:
        if owner:
            scope = self.instances[owner]
        elif scope is self.assembly and name not in scope.sets[family]:
            inner = (self.instances or self.parts).values()
            if len(holders := [each for each in inner if name in each.sets[family]]) == 1:
                scope, owner = holders[0], holders[0].name
        if name not in scope.sets[family]:
            raise block.error(
                f'names "{shorten(name, 40)}", which is neither a label nor an earlier '
                f"*{family.title()}. Define it first, or correct the name"
            )
        return _of(owner, scope.sets[family][name])

    def _add(self, block: KeywordBlock) -> None:
        match block.keyword:
            case "PART":
                name = label(block.options.get("NAME", "part"))
                if name in self.parts:
                    raise block.error(f'repeats the name "{name}". Keep one part')
                self._scope = self.parts[name] = Scope(name, system=self.assembly.system)
            case "ASSEMBLY":
                self._scope = self.assembly
                self._assembly_name = label(block.options.get("NAME", "assembly"))
            case "INSTANCE":
                self._add_instance(block)
            case "ENDPART" | "ENDINSTANCE" | "ENDASSEMBLY":
                self._scope = self.assembly
            case "SYSTEM":
                self._scope.system = read_system(block)
                self.has_system |= bool(block.text.strip())
            case "NODE":
                self._scope.first_system = self._scope.first_system or self._scope.system
                self._scope.nodes.append(read_nodes(block, self._scope.system))
                self._extend(block, self._scope, "NSET", {OWN: self._scope.nodes[-1][0]})
            case "ELEMENT":
                self._add_elements(block)
            case "NSET" | "ELSET":
                self._add_set(block)
            case "SURFACE":  # read last, since its sets may follow it
                self._scope.surfaces.append(block)

    def _add_instance(self, block: KeywordBlock) -> None:
        name, part = block.name("NAME"), block.name("PART")
        if part not in self.parts:
            raise block.error(f'is of "{part}", and no *Part before it has that name. Correct it')
        if name in self.instances:
            raise block.error(f'repeats the name "{name}". Keep one instance')
        self.instanced.add(part)
        self._scope = self.instances[name] = scope = deepcopy(self.parts[part])
        scope.name, scope.system, scope.placement = name, CoordinateSystem(), read_placement(block)

    def _add_elements(self, block: KeywordBlock) -> None:
        name, members = block.name("TYPE").upper(), {}
        if is_shapeless(name):
            self.shapeless[name] += sum(map(bool, block.rows()))
        elif len((elements := read_elements(block, name, self.by_meshio)).labels):
            self._scope.elements.append(elements)
            members = {OWN: elements.labels}
        self._extend(block, self._scope, "ELSET", members)

    def _add_set(self, block: KeywordBlock) -> None:
        family, home, scope, owner = block.keyword, self._scope, self._scope, OWN
        block.name(family)
        if "INSTANCE" in block.options:
            if (owner := block.name("INSTANCE")) not in self.instances:
                raise block.error(f'is of "{owner}", and no *Instance has that name. Correct it')
            home, scope = self.assembly, self.instances[owner]
        if "GENERATE" in block.options:
            members = united(*({OWN: _generated(block, row)} for row in block.rows() if row))
        else:
            members = self.members(block, scope, family, (w for row in block.rows() for w in row))
        if family == "NSET" and "ELSET" in block.options:
            elements = self.members(block, scope, "ELSET", [block.options["ELSET"]])
            members = united(members, self._nodes_of(scope, elements))
        self._extend(block, home, family, _of(owner, members))

    def _nodes_of(self, scope: Scope, elements: Members) -> Members:
        scopes = self.parts | self.instances | {OWN: scope}
        return united(
            *(
                {owner: each.cells.nodes[np.isin(each.labels, labels)].ravel()}
                for owner, labels in elements.items()
                for each in scopes[owner].elements
            )
        )

    def _extend(self, block: KeywordBlock, scope: Scope, family: str, members: Members) -> None:
        if family in block.options:
            name, sets = block.name(family), scope.sets[family]
            sets[name] = united(sets[name], members) if name in sets else members


def united(*sets: Members) -> Members:
    owners = {owner for each in sets for owner in each}
    return {o: np.unique(np.concatenate([each[o] for each in sets if o in each])) for o in owners}


def _of(owner: str, members: Members) -> Members:
    """An instance's set, as it is seen from outside."""
    return united(*({key or owner: labels} for key, labels in members.items()))


def _generated(block: KeywordBlock, row: list[str]) -> Indices:
    first, last, step, *rest = [*map(block.integer, row), 0, 0]
    if not 0 <= last - first < MAX_LABELS or step < 0 or any(rest):
        raise block.error("has generate, so each line is a first label, a last and a step. Mend it")
    return np.arange(first, last + 1, step or 1)


def _check_support(block: KeywordBlock) -> None:
    keyword, options = block.keyword, block.options
    of_contact = keyword == "MODELCHANGE" and label(options.get("TYPE", "")).startswith("c")
    if keyword in CHANGES_MESH and not of_contact:
        raise block.error(
            "changes the mesh, and is not carried out. Remove it, and list each node and element "
            "as it is to be modelled"
        )
    if keyword not in PARAMETERS or keyword == "HEADING":
        return
    for text in (*options.values(), *(lines.text for lines in block.data)):
        if "<" in text and '"' not in text:
            name = shorten("".join(text[text.index("<") :].partition(">")[:2]), 40)
            raise block.error(f"has {name}, and a *Parameter is not substituted. Write its value")
    if keyword in ("NODE", "ELEMENT", "NSET", "ELSET", "INSTANCE"):
        unread = {"FILE", "OFFSET", "SOLIDELEMENTNUMBERING", "LIBRARY"}
        for name in options.keys() - (set(PARAMETERS[keyword].split()) - unread):
            raise block.error(
                f'has the parameter "{shorten(name, 40)}", which is not read. Remove it'
            )
