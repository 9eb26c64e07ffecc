"""The inputs by which a pit fails."""

from pitsim.fracture.criteria import STEADY
from pitsim.fracture.fatigue_laws import CONSTANT_UNITS, LAWS, WALKER_EXPONENT, WALKER_GAMMA
from pitsim.reliability.inputs.parameter import Parameter

_INTENSITY = "Pa*m^0.5"

PART = {
    "stress": Parameter("Pa", None, "The remote stress; its peak under a cyclic load."),
    "thickness": Parameter("m", None, "Of the part.", positive=True),
    "half_width": Parameter("m", None, "Of the part, across the load.", positive=True),
}
PIPE = {
    "diameter": Parameter("m", None, "A pipe's outer diameter.", positive=True),
    "pressure": Parameter("Pa", None, "In a pipe. K takes its hoop stress.", minimum=0),
    "yield_strength": Parameter(
        "Pa", None, "For burst by B31G or its modification.", positive=True
    ),
    "tensile_strength": Parameter("Pa", None, "For burst by DNV or PCORRC.", positive=True),
}
# Each of these modes brings an input of its own.
OF_MODE = {
    "leak": {
        "leak_fraction": Parameter("", 0.8, "The share of the wall at a leak.", positive=True)
    },
    "burst": {"model_error": Parameter("", 1.0, "Multiplies the failure pressure.", positive=True)},
}
LIMITS = {
    "fracture_toughness": Parameter(_INTENSITY, None, "K_IC.", positive=True),
    "depth_limit": Parameter("m", None, "Of the pit or its crack, as for a leak.", positive=True),
    "scf_limit": Parameter("", None, "Of the pit's stress concentration.", positive=True),
}
_STEADY = {
    "threshold": Parameter(_INTENSITY, None, "K_ISCC.", minimum=0),
    "crack_coefficient": Parameter("m/s", None, "C in the crack law.", positive=True),
    "crack_exponent": Parameter("", None, "m in the crack law.", positive=True),
}
_CYCLIC = {
    "frequency": Parameter("1/s", None, "Of the load.", positive=True),
    "stress_ratio": Parameter("", None, "The least stress over the peak."),
    "threshold_range": Parameter(_INTENSITY, None, "No crack starts below it.", minimum=0),
}


def crack_parameters(law: str) -> dict[str, Parameter]:
    """What a crack needs to start and grow by a law."""
    if law == STEADY:
        return _STEADY
    constants = {
        name: Parameter(CONSTANT_UNITS[name], None, "A constant of the growth law.", minimum=0)
        for name in LAWS[law].constants
    }
    if law == "walker":
        constants["walker_exponent"] = Parameter("", None, WALKER_EXPONENT, minimum=0)
        constants["walker_gamma"] = Parameter("", None, WALKER_GAMMA)
    return constants | _CYCLIC
