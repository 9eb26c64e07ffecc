"""A run's outcome in words, for the terminal and the report."""

from pitsim.files.quantity_text import format_quantity
from pitsim.results import columns as col
from pitsim.results.result import Result

ENDINGS = {
    "finished": "Finished at {time}.",
    "perforated": "Perforated at {time}: under 5% of the metal beneath the pit is left.",
    "reached_side": "Reached a side of the block at {time}: under 5% of the metal there is left.",
    "runaway": "Ran away at {time}: the stress on the wall speeds dissolution e^5 times.",
    "repassivated": "Repassivated at {time}: none of the wall dissolves any more.",
    "notch": "Stopped at {time}, when a notch had formed: this is the start of a crack.",
    "collapsed": (
        "Collapsed at {time}: the mean plastic strain through the metal beneath a pit reached "
        "the necking strain."
    ),
    "undercut": (
        "Undercut its passive rim at {time}: a real pit would open a new hole there and grow on. "
        "To follow it under a lid, set geometry.cover_opening."
    ),
    "running": "Not finished: the results reach {time}.",
    "interrupted": "Interrupted: the results reach {time}.",
    "failed": "Failed: the results reach {time}.",
}
NO_STRESS = "0.0 Pa"  # as the stored input spells it
# The columns worth a headline.
HEADLINES = (
    *(col.DEPTH, col.WIDTH, col.WIDTH_Y, *col.SIZE.values(), col.SCF, col.VON_MISES, col.PRINCIPAL),
    col.PLASTIC_STRAIN,
    *(col.POTENTIAL, col.METAL_POTENTIAL, col.MAX_CONCENTRATION, col.FILM_FRACTION),
    col.AVERAGING_LENGTH,
)


def answer(result: Result) -> str:
    final = result.summary["final"]
    if not final:
        return f"{result.status.capitalize()}, with no results."
    return ENDINGS[result.status].format(time=format_quantity(final[col.TIME.name], "s"))


def headline(result: Result) -> dict[str, str]:
    """The last row's main figures, each with its error estimate if the run was checked."""
    final, errors = result.summary["final"], result.summary.get("error_estimates", {})
    figures = {}
    for column in (column for column in HEADLINES if column.name in final):
        label = "Stress concentration (SCF)" if column is col.SCF else column.label
        error = f" ± {percent(errors[column.name])}" if column.name in errors else ""
        figures[label] = format_quantity(final[column.name], column.unit) + error
    for column in (column for column in (col.BALANCE, col.RATE_BALANCE) if column.name in final):
        figures[column.label] = percent(final[column.name])
    return figures


def percent(share: float | None) -> str:
    """Write a share to two digits, so that a small error does not read as none."""
    return "–" if share is None else f"{float(f'{100 * round(share, 6):.2g}') + 0:g}%"


def growth(result: Result) -> str:
    """Say how the depth and the SCF changed."""
    if not result.summary["final"]:
        return ""
    history = result.history
    first, last = (format_quantity(depth, "m") for depth in history[col.DEPTH.name][[0, -1]])
    start, end = history[col.SCF.name][[0, -1]]
    several = result.pits[col.PIT.name].any()
    if len(history[col.TIME.name]) == 1:
        pit = "deepest pit" if several else col.PIT.name
        return f"The {pit} is {last} deep, and the stress concentration factor is {end:.3g}."
    return (
        f"The {'greatest depth' if several else 'depth'} went from {first} to {last}, and the "
        f"stress concentration factor from {start:.3g} to {end:.3g}."
    )


def failure(result: Result) -> list[str]:
    error = result.summary.get("error")
    return [error[0].upper() + error[1:]] if error else []


def peak(result: Result) -> str:
    """Say where the stress is highest at the end."""
    final, geometry = result.summary["final"], result.summary["input"]["geometry"]
    is_round = geometry["dimension"] == "axisymmetric"

    def length(column: str) -> str:
        small = abs(final[column]) < 1e-4 * final[col.WIDTH.name]
        return "0" if small else format_quantity(final[column], "m", 3)

    places = []
    for axis, (name, column) in enumerate({"x": col.SCF_X.name, "y": col.SCF_Y.name}.items()):
        if column in final:
            twin = axis in result.summary["mirror_axes"] and length(column) != "0"
            sign = "±" if twin and not is_round else ""
            places.append(f"{'r' if is_round else name} = {sign}{length(column)}")
    stress = format_quantity(final[col.VON_MISES.name], "Pa")
    load = f"The largest von Mises stress on the wall is {stress}."
    if not final[col.VON_MISES.name]:
        load = "There is no load then, so this is the factor that one would meet."
    return (
        f"At {format_quantity(final[col.TIME.name], 's')} the stress concentration peaks at "
        f"{final[col.SCF.name]:.3g}, at {', '.join(places)} and a depth of "
        f"{length(col.SCF_DEPTH.name)}. {load}"
    )


def nominal(result: Result) -> str:
    """Name what the SCF is taken over."""
    return "the hoop stress" if _is_pipe(result) else "the remote stress"


def _is_pipe(result: Result) -> bool:
    return result.summary["input"]["geometry"].get("shape") == "pipe"


def loads(result: Result) -> str:
    """Say what the SCF is taken over, where the stress varies with depth."""
    load, text = result.summary["input"]["load"], ""
    if _is_pipe(result):
        side = result.summary["input"]["geometry"]["side"]
        text += (
            f" The pitted face is the {side} of a pipe, with x round it and y along it. The SCF is "
            "taken over the hoop stress of the pressure, p (D - t) / (2 t). `pitsim strength` on "
            "this folder gives the failure pressure."
        )
    if load.get("bending", NO_STRESS) != NO_STRESS:
        text += " The SCF is taken over the applied stress at the pitted face, bending included."
    if any(load.get(key, NO_STRESS) != NO_STRESS for key in ("residual", "transverse_residual")):
        text += " The stresses include the residual stress, and the SCF does not."
    return text


def averaging(result: Result) -> str:
    """Say what the averaging length is, and what it did in this run."""
    kinetics, final = result.summary["input"]["kinetics"], result.summary["final"]
    is_felt = kinetics["stress_effect"] or kinetics.get("strain_exponent")
    if not (is_felt and result.history[col.VON_MISES.name].any()):
        return (
            "Stress did not act on dissolution in this run, so the averaging length has no effect."
        )
    length = format_quantity(final[col.AVERAGING_LENGTH.name], "m", 3)
    choice = f"It is fixed at {length} (kinetics.averaging_length)."
    if "averaging_length" not in kinetics:
        choice = (
            f"It is {percent(kinetics['averaging_fraction'])} of the radius of a round pit of the "
            f"same size (kinetics.averaging_fraction), and ends at {length}."
        )
    return (
        "Tension speeds dissolution, and a hollow in the wall concentrates tension, so the finest "
        "ripples would grow fastest and the answer would depend on the mesh. The stress is "
        f"therefore averaged along the wall over a short length before it enters the kinetics. "
        f"{choice} This length is part of the model, not a mesh setting: run again with half and "
        "twice the value to see how much rests on it. The stresses reported here are not averaged."
    )


def accuracy(result: Result) -> str:
    """Say how the run was solved, and how it was checked."""
    summary, solver = result.summary, result.summary["solver"]
    unknowns = solver.get("electrolyte_unknowns")
    liquid = f" and {unknowns:,} in the electrolyte" if unknowns else ""
    text = (
        f"The accuracy was {summary['input']['numerics']['accuracy']}, and the last mesh had "
        f"{solver['elasticity_unknowns']:,} unknowns in the metal{liquid}. "
    )
    if summary["final"][col.TIME.name]:
        column, cause = (
            (col.BALANCE, "the charge passed")
            if unknowns
            else (col.RATE_BALANCE, "what the rate removes")
        )
        imbalance = float(abs(result.history[column.name]).max())
        text += f"The metal lost and {cause} never differ by over {percent(imbalance)}. "
    if "error_estimates" not in summary:
        text += "The errors of mesh and time step were not estimated: run with --check for that."
    return text
