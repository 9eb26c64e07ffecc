"""Says how a mesh was read."""

from pitsim.arrays import Array
from pitsim.meshing.imported.contents import MeshContents
from pitsim.meshing.imported.part import Part
from pitsim.scenario.schema import Scenario


def mesh_readings(
    survey: MeshContents, part: Part, scenario: Scenario, unit: str, model: str | None
) -> list[str]:
    """What was taken from the file, then how it is modelled."""
    source = "" if scenario.geometry.unit else ", as it states"
    content = f"Read {survey.path.name} as {survey.stated.format} in {unit}{source}"
    return [
        " ".join([f"{content}: {_cells(survey, part)}.", *survey.stated.notes]),
        " ".join([_model(survey, scenario, model), *_placement(survey, part, scenario, model)]),
    ]


def _cells(survey: MeshContents, part: Part) -> str:
    wall = _counted(part.wall_faces, "face")
    used = f"{_counted(part.metal_cells, 'cell')} of metal, with {wall} on the wall"
    if not survey.solids:
        used = f"{wall} of wall, and no metal"
    left_out = dict(survey.stated.left_out)
    if "electrolyte_height" in part.sizes:
        used += f", and {_counted(part.other_cells, 'cell')} for the electrolyte's height"
    else:
        left_out["detached cell"] = part.other_cells
    listed = ", ".join(_counted(count, name) for name, count in left_out.items() if count)
    return f"{used}; left out: {listed or 'nothing'}"


def _model(survey: MeshContents, scenario: Scenario, model: str | None) -> str:
    types = ", ".join(survey.stated.models)
    if survey.dimension == 3:
        return "The model is 3D."
    if model:
        return f"The model is {model}, as its elements are ({types})."
    is_round = scenario.geometry.dimension == "axisymmetric"
    model = "axisymmetric" if is_round else f"plane {scenario.load.plane}"
    overruled = f" and not by its {types}" if types else ""
    return f"The model is {model}, by the scenario{overruled}."


def _placement(
    survey: MeshContents, part: Part, scenario: Scenario, model: str | None
) -> list[str]:
    along, up = (_vector(survey.in_file(part.axes[axis])) for axis in (0, -1))
    is_round = "axisymmetric" in (model, scenario.geometry.dimension)
    load = "all round" if is_round else f"along {along}"
    share = ("", " The file is a half.", " The file is a quarter.")[len(part.mirrors)]
    placed = f"In the file's axes the surface faces {up}, and the load acts {load}."
    replaced = ["It takes the place of geometry.pits."] if scenario.geometry.pits else []
    return [placed if is_round else placed + share, *replaced]


def _counted(count: int, name: str) -> str:
    return f"{count:,} {name}{'' if count == 1 else 's'}"


def _vector(direction: Array) -> str:
    return f"({', '.join(f'{value:g}' for value in direction.round(3) + 0.0)})"
