"""The one meshed part of a deck, in its place in the assembly and with its named groups."""

from pathlib import Path

import numpy as np

from pitsim.arrays import Array, Indices
from pitsim.errors import InputError
from pitsim.files.text import shorten, with_full_stop
from pitsim.geometry.simplex import find
from pitsim.meshing.imported.abaqus.deck import Deck, Scope
from pitsim.meshing.imported.abaqus.elements import model_of
from pitsim.meshing.imported.abaqus.names import Names
from pitsim.meshing.imported.abaqus.syntax import PARAMETERS, Source
from pitsim.meshing.imported.cells import Cells, MeshFile, Statements

# meshio writes these for any quadrilateral and any six-node triangle.
MESHIO_TYPES = ("CAX4P", "CPE6")


def read_abaqus(path: Path) -> MeshFile:
    source = Source(path)
    if not source.blocks:
        raise InputError(f"{path}: no line starts with *, so it is no Abaqus deck. Export one.")
    deck = Deck(source)
    part = _meshed_part(path, deck)
    labels, points = _nodes(path, part)
    cells = [Cells(e.cells.kind, find(e.cells.nodes, labels)) for e in part.elements]
    for elements, block in zip(part.elements, cells, strict=True):
        for row, column in np.argwhere(block.nodes < 0)[:1]:
            raise InputError(
                f"{path}: element {elements.labels[row]} names node "
                f"{elements.cells.nodes[row, column]}, which no *Node gives. Add it."
            )
    names = Names(path, deck, part, labels, cells)
    models = {e.type: model for e in part.elements if (model := model_of(e.type))}
    is_bare = not deck.parts and not any("SECTION" in block.keyword for block in source.blocks)
    stated = Statements(
        "an Abaqus deck",
        remarks=[*deck.heading.split("\n"), *source.comments, *_unit_keywords(source)],
        notes=_notes(source, deck, part),
        left_out=_left_out(deck, part),
        models={k: v for k, v in models.items() if not (deck.by_meshio and k in MESHIO_TYPES)},
        default_model="plane stress" if is_bare else None,
        own_axes=(part.first_system or part.system).axes @ part.placement.axes,
        aliases=names.aliases or _flattened_names(source, [*names.groups, *names.nodes]),
        unread=names.unread,
    )
    return MeshFile(part.placement.place(points), cells, stated, names.groups, names.nodes)


def included_files(path: Path) -> list[Path]:
    """List the files whose content is part of the deck's."""
    return Source(path).files[1:]


def _meshed_part(path: Path, deck: Deck) -> Scope:
    scopes = [*(deck.instances or deck.parts).values(), deck.assembly]
    meshed = [scope for scope in scopes if scope.elements]
    if not meshed:
        raise InputError(
            f"{path}: no *Element gives it any cells. Mesh the part, and write the deck again."
        )
    if len(meshed) > 1:
        names = shorten(", ".join(scope.name or "the assembly" for scope in meshed))
        raise InputError(
            f"{path}: it has {len(meshed)} meshed {'instances' if deck.instances else 'parts'} "
            f"({names}), and only one can be read. Keep the pitted one, or merge them into one."
        )
    return meshed[0]


def _nodes(path: Path, part: Scope) -> tuple[Indices, Array]:
    labels = np.concatenate([np.zeros(0, dtype=int), *(labels for labels, _ in part.nodes)])
    points = np.vstack([np.zeros((0, 3)), *(points for _, points in part.nodes)])
    for number in labels[~np.isfinite(points).all(axis=1)][:1]:
        raise InputError(f"{path}: node {number} is not at a finite place. Correct it.")
    once, first, which = np.unique(labels, return_index=True, return_inverse=True)
    for number in labels[(points != points[first][which]).any(axis=1)][:1]:
        raise InputError(f"{path}: node {number} is given at two places. Keep one.")
    return once, points[first]


def _flattened_names(source: Source, names: list[str]) -> dict[str, str]:
    """Written without parts, a deck of Abaqus/CAE has Instance_Name for each name of the part."""
    mark = "** PART INSTANCE:"
    owners = [
        line[len(mark) :].strip().lower() for line in source.comments if line.startswith(mark)
    ]
    if len(owners) != 1:
        return {}
    inner = {n.removeprefix(f"{owners[0]}_"): n for n in names if n.startswith(f"{owners[0]}_")}
    return inner | {f"{owners[0]}.{short}": name for short, name in inner.items()}


def _unit_keywords(source: Source) -> list[str]:
    blocks = [block for block in source.blocks if block.keyword.startswith("UNIT")]
    return [" ".join(["*Unit", *b.options.values(), *b.text.split()]) for b in blocks]


def _left_out(deck: Deck, part: Scope) -> dict[str, int]:
    others = [scope for scope in [*deck.instances.values(), deck.assembly] if scope is not part]
    spare = [p for name, p in deck.parts.items() if name not in deck.instanced and p is not part]
    return {f"{name} element": count for name, count in deck.shapeless.items()} | {
        "reference point": sum(len(labels) for scope in others for labels, _ in scope.nodes),
        "uninstanced part": len(spare),
    }


def _notes(source: Source, deck: Deck, part: Scope) -> list[str]:
    notes = []
    if len(source.files) > 1:
        notes.append(f"It includes {shorten(', '.join(f.name for f in source.files[1:]))}.")
    if deck.has_system:
        notes.append("Its *System is applied.")
    if part.placement.motions:
        notes.append(f"Instance {part.name} is {' and '.join(part.placement.motions)}.")
    unused = (b.title for b in source.blocks if b.keyword not in PARAMETERS)
    if titles := ", ".join(dict.fromkeys(unused)):
        listed = with_full_stop(shorten(titles))
        notes.append(f"The scenario takes the place of its other keywords: {listed}")
    return notes
