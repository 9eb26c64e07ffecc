"""The inputs of a fatigue prognosis, and which of them each law needs."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from pitsim.fracture.fatigue_laws import (
    CONSTANT_UNITS,
    LAWS,
    WALKER_EXPONENT,
    WALKER_GAMMA,
    with_one_walker_name,
)
from pitsim.reliability.inputs.parameter import Parameter
from pitsim.reliability.inputs.space import InputSpace

LINE = ("intercept", "slope")


def _positive(unit: str, description: str) -> Parameter:
    return Parameter(unit, description=description, positive=True)


def _constant(name: str, description: str) -> dict[str, Parameter]:
    return {name: _positive(CONSTANT_UNITS[name], description)}


_PLATE = {
    "stress_range": _positive("Pa", "The greatest stress less the least."),
    "stress_ratio": Parameter("", description="The least stress over the greatest."),
    "initial_size": _positive("m", "The half length of the crack at the start."),
    "final_size": _positive("m", "A half length that counts as failure."),
    "width": _positive("m", "The full width of the plate."),
    "service_cycles": _positive("", "The cycles that the plate must outlast."),
    **_constant("fracture_toughness", "The plate breaks when Kmax reaches it."),
}
PARAMETERS = _PLATE | {
    **_constant("coefficient", "C: the growth in a cycle, with K counted in MPa m^0.5."),
    **_constant("exponent", "m in the law."),
    "intercept": Parameter("", description="Of lg C = intercept + slope m + scatter, in m/cycle."),
    "slope": Parameter("", description="Of lg C against m."),
    "scatter": Parameter("", description="Of lg C about its line."),
    "walker_exponent": Parameter("", description=WALKER_EXPONENT),
    "walker_gamma": Parameter("", description=WALKER_GAMMA),
    "threshold_range": Parameter("Pa*m^0.5", None, "The range below which no crack grows.", 0),
    **_constant("theoretical_strength", "In the law of Zheng and Hirt."),
    **_constant("youngs_modulus", "In Wang's law."),
}


def inputs_of(law: str) -> set[str]:
    """Every input that has a bearing on a law's life."""
    line = () if LAWS[law].modulus else (*LINE, "scatter")
    gamma = ("walker_gamma",) if law == "walker" else ()
    return {*_PLATE, *LAWS[law].constants, *line, *gamma}


def own_values(law: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """The shared inputs, and those written for this law alone, like `forman.exponent`."""
    prefix = f"{law}."
    own = {k.removeprefix(prefix): x for k, x in values.items() if k.startswith(prefix)}
    return {name: x for name, x in values.items() if "." not in name} | own


def constants_of(law: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """A law's own values, with the coefficient taken from its line if there is one."""
    own = own_values(law, values)
    if "intercept" in own and "exponent" in own:
        log_c = own["intercept"] + own["slope"] * own["exponent"] + own.get("scatter", 0.0)
        own["coefficient"] = 10.0**log_c
    return own


def check_inputs(
    laws: Sequence[str], geometry: str, space: InputSpace, known: Collection[str] = ()
) -> None:
    """Refuse an input that is missing and not otherwise `known`, and one that would be ignored."""
    used = set()
    for law in laws:
        given = own_values(law, {name: name for name in space.units})
        _check_law(law, geometry, with_one_walker_name(given) | set(known))
        used |= {given[name] for name in given.keys() & inputs_of(law)}
    for name in space.units:
        if name not in used and name.rpartition(".")[2] in PARAMETERS:
            for_one = f', or write it for one law, like "{laws[0]}.{name}"'
            example = for_one if len(laws) > 1 else ""
            raise ValueError(f"inputs.{name} has no effect with this law. Remove it{example}")
    for name in (name for name in space.units if name.endswith("stress_ratio")):
        if (space.hull(name)[1] if name in space.evidence else space.nominal()[name][0]) >= 1:
            raise ValueError(f"inputs.{name} must be below 1: the least stress over the greatest")


def _check_law(law: str, geometry: str, given: set[str]) -> None:
    needed = [*LAWS[law].constants, *(() if geometry == "wide-plate" else ("width",))]
    if "coefficient" in needed and given & {*LINE, "scatter"}:
        if "coefficient" in given:
            raise ValueError(
                "the coefficient is given both directly and by intercept, slope and scatter. "
                "Keep one; with tests, set model.tests.correlated = false to give it directly"
            )
        needed = [*LINE, *needed[1:]]
    for name in (name for name in needed if name not in given):
        raise ValueError(f"the {LAWS[law].title} law needs inputs.{name} here. Add it")
    if not given & {"final_size", "fracture_toughness"}:
        raise ValueError(
            "nothing ends the life. Add inputs.final_size or inputs.fracture_toughness"
        )
