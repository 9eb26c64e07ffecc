"""What a run records of a metal that yields, and of the keys for one that it did not use."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pitsim.cautions import Caution
from pitsim.measurements.tables.tensile import TensileTest, tensile_test
from pitsim.physics.kinetics import UsersLaw, takes_plastic_strain
from pitsim.scenario.metal import HardeningKeys
from pitsim.scenario.schema import Scenario
from pitsim.solver.laws import hardening_of, strain_scale


def plastic_summary(scenario: Scenario, law: UsersLaw | None) -> dict[str, Any]:
    """The entry "plasticity" of summary.json; nothing for an elastic metal."""
    if (hardening := hardening_of(scenario.metal)) is None:
        return {}
    strains = hardening.sampled_strains(hardening.necking_strain)
    entry: dict[str, Any] = {
        "plastic_strain": strains.tolist(),
        "flow_stress_Pa": hardening.flow(strains)[0].tolist(),
        "necking_strain": hardening.necking_strain,
    }
    if law is None:
        entry["strain_exponent"] = scenario.kinetics.strain_exponent
        entry["strain_scale"] = strain_scale(scenario)
    else:
        entry["law_takes_strain"] = takes_plastic_strain(law)
    return {"plasticity": entry}


def plastic_readings(scenario: Scenario) -> Iterator[str]:
    metal = scenario.metal
    if test := measured_test(scenario):
        yield from test.readings
    elif metal.tensile_strength and metal.plasticity is not True:
        yield (
            "metal.tensile_strength does not enter this run: only plasticity = true and "
            "`pitsim strength` use it."
        )


def plastic_warnings(scenario: Scenario, law: UsersLaw | None) -> Iterator[Caution]:
    kinetics = scenario.kinetics
    if test := measured_test(scenario):
        yield from test.warnings
    if law and kinetics.strain_exponent and not takes_plastic_strain(law):
        yield Caution(
            "unused_strain_exponent",
            "Strain does not speed dissolution: your law replaces kinetics.strain_exponent, and "
            "has no argument named plastic_strain. Add one, and put the strain term in the law.",
        )
    if law and takes_plastic_strain(law) and not scenario.metal.plasticity:
        yield Caution(
            "no_plastic_strain",
            "Your law takes plastic_strain, which is zero in an elastic metal. Set "
            "metal.plasticity.",
        )
    if kinetics.strain_scale and not kinetics.strain_exponent:
        yield Caution(
            "unused_strain_scale",
            "kinetics.strain_scale has no effect while kinetics.strain_exponent is zero. Set the "
            "exponent, or remove the scale.",
        )
    preload, start = scenario.load.preload, scenario.load.at(0)[0]
    if preload and np.sign(preload) == np.sign(start) and abs(preload) < abs(start):
        yield Caution(
            "unused_preload",
            "load.preload has no effect, since load.stress starts beyond it. It is the whole "
            "stress of the proof test, and is not added to the load. Raise it, or remove it.",
        )


def measured_test(scenario: Scenario) -> TensileTest | None:
    keys = scenario.metal.plasticity
    return tensile_test(scenario.metal) if isinstance(keys, HardeningKeys) and keys.curve else None
