"""The sentences in which a run warns."""

from pitsim.cautions import Caution
from pitsim.files.quantity_text import format_quantity
from pitsim.scenario.schema import Scenario
from pitsim.simulation.events import EventLog
from pitsim.solver.laws import measured_curve

# By the event, whose name is the warning's code.
MESSAGES = {
    "notch": (
        "A notch has formed: the root radius fell below twice the averaging length at {time}. "
        "This is the start of a crack. From then on the SCF, and less so the depth, depend on "
        "the averaging length and on the mesh."
    ),
    "sharpening": (
        "From {time} the root of a pit sharpens, which magnifies any small error: the SCF may be "
        "off by several percent or more, and the depth by 1%. Use --check, and vary the averaging "
        "length."
    ),
    "yield": (
        "The von Mises stress on the wall passed the yield strength at {time}. The model is "
        "elastic, so from then on it overstates the stress. Set metal.plasticity to let it yield."
    ),
    "large_strain": (
        "From {time} the plastic strain on the wall is over 5%. The model keeps the shape of the "
        "unloaded part, so it overstates what a thinned section carries and leaves out tearing. "
        "Take the part to be near failure from then on: `pitsim strength` on this run's folder "
        "says how near."
    ),
    "collapsed_on_loading": (
        "The section gave way while the load or preload was being applied, so the stresses are "
        "those of a lower load. Reduce the load, or thicken the part. `pitsim strength` gives "
        "the load that it can carry."
    ),
    "loads_cancel": (
        "At {time} load.stress and load.bending cancel at the pitted face, wholly or nearly. The "
        "SCF and the tension factor are taken over what is left there, or over the stress at the "
        "back face if nothing is, and so say little about the pit. Use max_von_mises_Pa and "
        "max_principal_stress_Pa."
    ),
    "thin_layer": (
        "From {time} the residual stress changes too fast with depth for the mesh to follow, so "
        "the stress where the wall crosses that layer is rough. Raise numerics.refinement, or "
        "spread a jump in the table over more depth."
    ),
    "residual_yields": (
        "The residual stress alone is above the yield strength, so the metal flows at once and "
        "keeps less of it than was given. Check the profile and metal.yield_strength; peening and "
        "welding harden a metal, which the model leaves out."
    ),
    "residual_held": (
        "From {time} the net force or moment of the residual stress helps to yield the whole "
        "section. The ends of the model go on carrying it, where a real part would shed it, so "
        "the plastic strain is overstated. Give a profile that balances over the thickness."
    ),
    "diffusion_limit": (
        "From {time} the current is above the diffusion limit: with D = 8.5e-10 m^2/s the metal "
        "ions would pass a saturation of 5100 mol/m^3 (values for stainless steel). A real pit "
        "would grow more slowly under a salt film. Add a [transport] table."
    ),
    "repassivation": (
        "The whole wall fell below the critical concentration at {time}: a real pit repassivates "
        "there."
    ),
    "singular_lip": (
        "From {time} the kinetics are far faster than conduction or diffusion, so the flux at the "
        "open lip is singular: the lip races outward and the width depends on the mesh. Real pits "
        "in this regime keep a lid; set geometry.cover_opening."
    ),
    "balance": (
        "From {time} the metal lost and the charge passed differ by more than they should (see "
        "charge_balance_error in the history). Use a finer accuracy."
    ),
    "rate_balance": (
        "From {time} the metal lost differs from what the rate removes by more than it should "
        "(see rate_balance_error in the history). Use a finer accuracy."
    ),
}


def event_warning(name: str, time: float) -> Caution:
    return Caution(name, MESSAGES[name].format(time=format_quantity(time, "s", digits=3)))


def run_warnings(scenario: Scenario, log: EventLog) -> list[Caution]:
    """Of the events so far, and of the kinetics."""
    kinetics = scenario.kinetics
    found = [event_warning(name, time) for name, time in log.events.items()]
    if keys := ", ".join(scenario.unused_keys):
        user = "without [kinetics]" if kinetics.is_absent else f'by law = "{kinetics.law}"'
        found.append(Caution("unused_keys", f"Not used {user}: {keys}."))
    if kinetics.law == "measured":
        curve = measured_curve(scenario)
        found += curve.warnings
        if log.potentials and (outside := curve.range_warning(*log.potentials)):
            found.append(outside)
    return found
