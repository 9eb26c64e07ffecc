"""Checkpoints: NumPy archives with no pickles, each whole or absent, the last two kept.

One holds the wall and no volume mesh, so any number of ranks can go on from it.
"""

import io
import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pitsim.cautions import Caution, read_cautions, stored_cautions
from pitsim.errors import InputError
from pitsim.files.folder import atomic
from pitsim.files.formats import VERSIONS, check_version
from pitsim.geometry.block import Block
from pitsim.geometry.wall import Wall
from pitsim.physics.kinetics import UsersLaw
from pitsim.results.fields import Frame
from pitsim.results.fingerprint import INCLUDES, chosen_values
from pitsim.simulation.events import EventLog
from pitsim.simulation.law_identity import describe_law, describe_law_widely
from pitsim.simulation.measures import Row
from pitsim.simulation.start import Start
from pitsim.solver.carried import Carried
from pitsim.solver.growth import Progress

# These change how long a run lasts or how it is solved, but not what is solved.
FREE_KEYS = (
    "title",
    "time.",
    "numerics.checkpoint_every",
    "numerics.linear_solver",
    "numerics.petsc_options",
    "numerics.max_step",
)
# Checkpoints of 0.1.0 lack this entry.
WIDER_LAW = "the user's kinetic law under other stresses"


@dataclass
class Record:
    """All that a run has to report so far, as plain data."""

    rows: list[Row] = field(default_factory=list)
    pit_rows: list[Row] = field(default_factory=list)
    step_rows: list[Row] = field(default_factory=list)
    frames: list[Frame] = field(default_factory=list)
    notes: list[Caution] = field(default_factory=list)


@dataclass(frozen=True)
class Checkpoint:
    progress: Progress
    record: Record
    log: EventLog


# Each attribute's name in the file, which stays when the attribute is renamed. A new attribute
# needs a line here, and a default for older files. Lengths are in the run's unit of length.
STORED_NAMES: dict[type, dict[str, str]] = {
    Progress: {
        "time": "time_s",
        "step": "next_step_s",
        "first_volume": "first_volume",
        "first_ligaments": "first_ligaments",
        "reference_nodes": "meshed_nodes",
        "dissolved": "dissolved_volume",
        "removed": "removed_volume",
        "merges": "merges",
    },
    Record: {
        "rows": "history",
        "pit_rows": "pit_history",
        "step_rows": "step_history",
        "frames": "fields",
    },
    EventLog: {
        "events": "event_times_s",
        "margins": "event_margins",
        "time": "watched_until_s",
        "potentials": "potential_range_V",
        "roots": "roots",
    },
}


def physics_of(start: Start, law: UsersLaw | None) -> dict[str, Any]:
    """What a checkpoint and the run that resumes it must have in common."""
    chosen = chosen_values(start.scenario)
    physics = {key: value for key, value in chosen.items() if not key.startswith(FREE_KEYS)}
    # These follow from the scenario, but by rules that another release may not share.
    physics["the unit of length"] = f"{start.length_unit:.9g} m"
    physics["the symmetry"] = [int(axis) for axis in start.wall.block.mirrors]
    if law:
        physics["the user's kinetic law"] = describe_law(law)
        physics[WIDER_LAW] = describe_law_widely(law)
    return physics


def write_checkpoint(folder: Path, checkpoint: Checkpoint, physics: dict[str, Any]) -> None:
    values = {"format_version": VERSIONS["checkpoint"], "physics": physics, **_stored(checkpoint)}
    arrays: dict[str, Any] = {
        name: values.pop(name) for name in list(values) if isinstance(values[name], np.ndarray)
    }
    earlier = _files(folder)
    latest = folder / "checkpoints" / f"{int(earlier[0].stem) + 1 if earlier else 0:06d}.npz"
    latest.parent.mkdir(exist_ok=True)
    with atomic(latest) as partial, partial.open("wb") as file:
        np.savez(file, text=np.frombuffer(json.dumps(values).encode(), np.uint8), **arrays)
        file.flush()
        os.fsync(file.fileno())
    for path in earlier[1:]:
        path.unlink()


def read_checkpoint(folder: Path, block: Block, physics: dict[str, Any]) -> Checkpoint | None:
    """The last whole one, or None if there never was one."""
    damaged: list[Path] = []
    for path in _files(folder):
        try:
            values = _read(path)
        except Exception:  # a damaged archive fails in any of zipfile, zlib, NumPy and json
            damaged.append(path)
            continue
        _check(path, values, physics)
        checkpoint = _restored(values, block)
        if WIDER_LAW in physics and WIDER_LAW not in values["physics"]:
            checkpoint.record.notes.append(_law_unchecked(path))
        for bad in damaged:
            checkpoint.record.notes.append(
                Caution("damaged_checkpoint", f"{bad} is damaged; resumed from {path.name}.")
            )
            # Or the next checkpoint would keep it in place of the whole one.
            bad.replace(bad.with_suffix(".damaged"))
        return checkpoint
    if damaged:
        raise InputError(
            f"{' and '.join(map(str, damaged))}: damaged, and no earlier checkpoint is whole. "
            "Start again with --overwrite in place of --resume."
        )
    return None


def _law_unchecked(path: Path) -> Caution:
    return Caution(
        "law_unchecked",
        f"{path} records the user's kinetic law at 0 and 100 MPa only. Make sure that under "
        "other stresses it is the law that the run began with.",
    )


def _stored(checkpoint: Checkpoint) -> dict[str, Any]:
    wall, notes = checkpoint.progress.wall, stored_cautions(checkpoint.record.notes)
    return {
        **{"nodes": wall.nodes, "cells": wall.cells, "pits": wall.pits},
        **{"notes": notes["warnings"], "note_codes": notes["warning_codes"]},
        **checkpoint.progress.carried.arrays(),
        **{
            name: getattr(part, attribute)
            for part in vars(checkpoint).values()
            for attribute, name in STORED_NAMES[type(part)].items()
        },
    }


def _restored(values: dict[str, Any], block: Block) -> Checkpoint:
    def part[T](kind: type[T], **more: Any) -> T:
        names = STORED_NAMES[kind].items()
        return kind(**{ours: values[name] for ours, name in names if name in values}, **more)

    wall = Wall(values["nodes"], values["cells"], values["pits"], block)
    progress = part(Progress, wall=wall, carried=Carried.from_arrays(values))
    codes = values.get("note_codes", [])
    notes = read_cautions({"warnings": values["notes"], "warning_codes": codes})
    return Checkpoint(progress, part(Record, notes=notes), part(EventLog))


def _read(path: Path) -> dict[str, Any]:
    with np.load(io.BytesIO(path.read_bytes()), allow_pickle=False) as archive:
        if archive.zip.testzip():
            raise ValueError("a checksum is wrong")
        arrays = dict(archive)
    return json.loads(arrays.pop("text").tobytes()) | arrays


def _check(path: Path, values: dict[str, Any], physics: dict[str, Any]) -> None:
    check_version(path, "checkpoint", values.get("format_version"))
    stored, unset = values["physics"], "at its default"
    unrecorded = {WIDER_LAW, INCLUDES} - stored.keys()
    physics = {key: value for key, value in physics.items() if key not in unrecorded}
    changes = [
        f"{key} was {stored.get(key, unset)} and is now {physics.get(key, unset)}"
        for key in sorted(stored.keys() | physics.keys())
        if stored.get(key) != physics.get(key)
    ]
    if changes:
        raise InputError(
            f"{path}: a checkpoint of different physics: {'; '.join(changes[:5])}. Restore the "
            "scenario, or start again in another folder."
        )


def _files(folder: Path) -> list[Path]:
    """The latest first."""
    found = (path for path in (folder / "checkpoints").glob("*.npz") if path.stem.isdecimal())
    return sorted(found, key=lambda path: -int(path.stem))
