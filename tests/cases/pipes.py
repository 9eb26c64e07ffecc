"""Pitted pipes and plates with no electrolyte, and the burst tests."""

import csv
from pathlib import Path

import pitsim

with (Path(__file__).parents[2] / "scenarios/data/burst-machined.csv").open() as file:
    BURST_TESTS = {row["id"]: row for row in csv.DictReader(file)}
DISH = {"radius": "60 mm", "depth": "5 mm"}
X65 = {"youngs_modulus": "207 GPa", "yield_strength": "450 MPa", "tensile_strength": "550 MPa"}


def part(geometry, **tables):
    document = {"geometry": geometry, "metal": X65, "time": {"end": "0 s"}}
    return pitsim.Scenario.model_validate(document | tables)


def pipe(*pits, geometry=None, **tables):
    sizes = {"shape": "pipe", "diameter": "324 mm", "metal_thickness": "10 mm", "pits": pits}
    return part(sizes | (geometry or {}), **{"load": {"pressure": "10 MPa"}} | tables)


def burst_test(name, accuracy="standard"):
    test = BURST_TESTS[name]
    halves = {"radius": test["width_mm"], "radius_y": test["length_mm"]}
    pit = {key: f"{float(size) / 2} mm" for key, size in halves.items()}
    sizes = {"diameter": f"{test['diameter_mm']} mm", "metal_thickness": f"{test['wall_mm']} mm"}
    return pipe(
        pit | {"depth": f"{test['depth_mm']} mm", "bottom": "flat"},
        geometry=sizes | {"side": test["side"]},
        metal=X65
        | {f"{kind}_strength": f"{test[f'{kind}_MPa']} MPa" for kind in ("yield", "tensile")},
        numerics={"accuracy": accuracy},
    )
