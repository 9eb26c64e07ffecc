"""A scenario: its tables, and the rules that hold between them."""

from collections.abc import Mapping
from operator import attrgetter
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from pitsim.files.document import Table, read_document, validate
from pitsim.files.units import Unit
from pitsim.scenario.geometry import Geometry
from pitsim.scenario.kinetics import Kinetics
from pitsim.scenario.metal import Metal
from pitsim.scenario.residual import StressOverDepth
from pitsim.scenario.values import (
    Concentration,
    Duration,
    Instant,
    PotentialOverTime,
    Stress,
    StressOverTime,
    row_times,
    value_at,
)

MAX_OUTPUTS = 10_000
# What a scenario needs if it has an electrolyte, and has no use for otherwise; with an example.
ELECTROLYTE_KEYS = {
    "geometry.electrolyte_height": '"500 um"',
    "metal.molar_volume": '"7.1e-6 m^3/mol"',
    "metal.charge_number": "2",
    "environment.applied_potential": '"-140 mV"',
    "environment.conductivity": '"5 S/m"',
}
# What would change the rate through the electrolyte, and so cannot be passed over without one.
ELECTROLYTE_PARTS = ("geometry.cover_opening", "kinetics.cathodic", "transport")
RESIDUAL_KEYS = ("residual", "transverse_residual")


class Environment(Table):
    """The electrolyte, and the potential at which the metal is held.

    A prescribed rate needs none of it.
    """

    applied_potential: PotentialOverTime | None = Field(
        default=None,
        description='A value, a table over time, or "free" for free corrosion. Needed with an '
        "electrolyte.",
    )
    conductivity: Annotated[float, Unit("S/m", gt=0)] | None = Field(
        default=None, description="Of the electrolyte, and needed with one."
    )
    temperature: Annotated[float, Unit("K", ge=150)] = Field(default=298.15, description="Uniform.")


class Load(Table):
    """The stress far from the pits; tension is positive."""

    stress: StressOverTime = Field(
        default=0.0,
        description="Along x, or all round in axisymmetry. A value or a table over time.",
    )
    transverse_stress: StressOverTime = Field(default=0.0, description="3D: along y.")
    bending: StressOverTime = Field(
        default=0.0,
        description="Adds this to stress at the pitted face, and its opposite at the back face.",
    )
    residual: StressOverDepth = Field(
        default=0.0,
        description="Locked in, in the direction of stress. A value, a table over depth or a file.",
    )
    transverse_residual: StressOverDepth = Field(
        default=0.0, description="3D or plane strain: the same along y."
    )
    pressure: StressOverTime = Field(
        default=0.0, description="A pipe: the gauge pressure inside its closed ends."
    )
    plane: Literal["stress", "strain"] = Field(default="stress", description="2D only.")
    preload: Stress | None = Field(
        default=None,
        description="With plasticity: a stress, or a pipe's pressure, reached once before time 0.",
    )

    def at(self, time: float) -> tuple[float, float]:
        return value_at(self.stress, time), value_at(self.transverse_stress, time)

    def applied(self, time: float) -> tuple[float, ...]:
        """The stress or a pipe's pressure, the transverse stress, and the bending."""
        tables = (self.pressure or self.stress, self.transverse_stress, self.bending)
        return tuple(value_at(table, time) for table in tables)


class Transport(Table):
    """Diffusion of metal ions, with a salt film where they saturate."""

    diffusivity: Annotated[float, Unit("m^2/s", gt=0)] = Field(description="Of the metal ions.")
    saturation: Concentration = Field(description="At which the salt film forms.")
    bulk_height: Annotated[float, Unit("m", ge=0)] | None = Field(
        default=None, description="Of the stirred solution; zero is the pit's mouth."
    )
    critical_concentration: Concentration | None = Field(
        default=None, description="Below it a real wall repassivates; the run says when."
    )
    repassivate: bool = Field(default=False, description="Whether wall below it stops dissolving.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.repassivate and self.critical_concentration is None:
            raise ValueError("repassivate needs critical_concentration. Add it")
        if (self.critical_concentration or 0) >= self.saturation:
            raise ValueError("critical_concentration must be below saturation. Reduce it")
        return self


class Time(Table):
    """How long the pit grows, and when results are kept."""

    end: Instant = Field(description="Zero gives the stress concentration of the starting shape.")
    output_every: Duration | None = Field(
        default=None, description="Defaults to a tenth of the run."
    )
    every_step: bool = Field(
        default=False, description="Adds a row, without fields, for each time step."
    )
    stop_at_notch: bool = Field(
        default=False, description="Ends the run when a notch forms, which is the start of a crack."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.output_every and self.end > MAX_OUTPUTS * self.output_every:
            raise ValueError(f"over {MAX_OUTPUTS:,} output times. Increase output_every")
        return self

    def outputs(self) -> list[float]:
        every = self.output_every or self.end / 10 or 1.0
        times = (float(f"{k * every:.14g}") for k in range(int(self.end / every) + 1))
        return [time for time in times if time < self.end * (1 - 1e-9)] + [self.end]


class Numerics(Table):
    """`accuracy` is all that needs choosing. The rest is for experts."""

    accuracy: Literal["draft", "standard", "fine"] = Field(
        default="standard", description="The mesh and the time step follow from it."
    )
    refinement: float = Field(default=1.0, ge=0.25, le=100, description="Divides every cell size.")
    max_step: Duration | None = Field(default=None, description="No time step is longer.")
    symmetry: bool = Field(
        default=True, description="Whether to model a half or quarter where possible."
    )
    linear_solver: Literal["automatic", "direct", "multigrid"] = Field(
        default="automatic", description="By default chosen from the size of the problem."
    )
    petsc_options: dict[str, str | int | float | bool] = Field(
        default_factory=dict,
        description="For all solvers, or prefixed elasticity_, electrolyte_, motion_ or wall_.",
    )
    checkpoint_every: Duration = Field(default=5.0, description="Of wall-clock time.")


class Scenario(Table):
    """A pit in a loaded part, and how long to grow it."""

    title: str = Field(default="Corrosion pit", max_length=500, description="Heads the report.")
    geometry: Geometry
    metal: Metal
    kinetics: Kinetics = Field(default_factory=Kinetics.absent)
    environment: Environment = Field(default_factory=Environment)
    load: Load = Field(default_factory=Load)
    transport: Transport | None = None
    time: Time
    numerics: Numerics = Field(default_factory=Numerics)

    @property
    def has_electrolyte(self) -> bool:
        return self.kinetics.law != "prescribed"

    @property
    def unused_keys(self) -> list[str]:
        """Those that are given, and that this kind of kinetics has no use for."""
        unused = [f"kinetics.{key}" for key in self.kinetics.unused_keys]
        if self.has_electrolyte:
            return unused
        unused += [key for key in ELECTROLYTE_KEYS if self._has(key)]
        if self.kinetics.stress_effect:
            unused.remove("metal.molar_volume")
        elif self.environment.temperature != Environment().temperature:
            unused.append("environment.temperature")
        return unused

    @property
    def bulk_height(self) -> float:
        if not self.has_electrolyte:
            return 0.0
        if self.transport and self.transport.bulk_height is not None:
            return self.transport.bulk_height
        return self.geometry.electrolyte_height

    def first_load(self) -> tuple[float, ...]:
        """The applied loads when any first acts."""
        loads = map(self.load.applied, sorted([0, *self.turning_times()]))
        return next(filter(any, loads), self.load.applied(0))

    def turning_times(self) -> list[float]:
        """The rows of the tables over time."""
        load = self.load
        tables = (load.stress, load.transverse_stress, load.bending, load.pressure)
        driving = self.environment.applied_potential if self.has_electrolyte else self.kinetics.rate
        return [time for table in (*tables, driving) for time in row_times(table)]

    def _has(self, key: str) -> bool:
        """A size of the block that is left out is zero, and any other key is None."""
        value = attrgetter(key)(self)
        return bool(value) if key.startswith("geometry.") else value is not None

    @model_serializer(mode="wrap")
    def _without_absent_tables(self, dump: SerializerFunctionWrapHandler) -> Any:
        is_felt = self.has_electrolyte or self.kinetics.stress_effect
        absent = {
            "kinetics": self.kinetics.is_absent,
            "environment": not is_felt and self.environment == Environment(),
        }
        return {key: value for key, value in dump(self).items() if not absent.get(key)}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.has_electrolyte:
            self._check_electrolyte()
        else:
            self._check_without_electrolyte()
        if self.geometry.dimension != 3 and self.load.transverse_stress:
            raise ValueError(
                "load.transverse_stress: needs geometry.dimension = 3. Set that, or remove it"
            )
        has_y = self.geometry.dimension == 3 or self.load.plane == "strain"
        if self.load.transverse_residual and not has_y:
            raise ValueError(
                'load.transverse_residual: needs geometry.dimension = 3, or load.plane = "strain" '
                "in 2D. Set one, or remove it; in axisymmetry load.residual acts all round"
            )
        if self.geometry.dimension != 2 and self.load.plane != "stress":
            raise ValueError("load.plane: needs geometry.dimension = 2. Set that, or remove it")
        if self.bulk_height > self.geometry.electrolyte_height > 0:
            raise ValueError(
                "transport.bulk_height: lies above the electrolyte. Reduce it, or increase "
                "geometry.electrolyte_height"
            )
        if (self.numerics.max_step or self.time.end) < self.time.end / 1e6:
            raise ValueError("numerics.max_step: gives over a million steps. Increase it")
        self._check_cathode()
        self._check_pipe()
        self._check_plasticity()
        return self

    def _check_pipe(self) -> None:
        if self.geometry.shape != "pipe" and self.load.pressure:
            raise ValueError(
                'load.pressure: needs geometry.shape = "pipe". For a plate, give load.stress'
            )
        for key in ("stress", "bending"):
            if self.geometry.shape == "pipe" and getattr(self.load, key):
                raise ValueError(
                    f"load.{key}: a pipe's hoop stress follows from load.pressure. Give that, and "
                    "any further axial stress as load.transverse_stress"
                )

    def _check_electrolyte(self) -> None:
        missing = [key for key in ELECTROLYTE_KEYS if not self._has(key)]
        if self.geometry.is_imported:  # which has a height of its own
            missing = [key for key in missing if not key.startswith("geometry.")]
        if missing:
            examples = ", ".join(
                f"{key.split('.')[1]} = {ELECTROLYTE_KEYS[key]}" for key in missing
            )
            other = 'set kinetics.law = "prescribed"' if self.time.end else "remove [kinetics]"
            raise ValueError(
                f"{', '.join(missing)}: missing. Add {'them' if missing[1:] else 'it'}, such as "
                f"{examples}; or {other}, for a run with no electrolyte"
            )

    def _check_without_electrolyte(self) -> None:
        if self.kinetics.is_absent and self.time.end:
            raise ValueError(
                'kinetics: missing. Add it, such as law = "prescribed" with rate = "0.2 mm/year"; '
                'or set time.end = "0 s" for the stresses of the starting shape'
            )
        for key in filter(self._has, ELECTROLYTE_PARTS):
            raise ValueError(
                f"{key}: acts through the electrolyte, and this run has none. Remove it, or give "
                "a kinetics.law of the potential"
            )
        if self.kinetics.stress_effect and not self.metal.molar_volume:
            raise ValueError(
                "metal.molar_volume: missing, and kinetics.stress_effect needs it. Add it, such "
                f"as molar_volume = {ELECTROLYTE_KEYS['metal.molar_volume']}"
            )

    def _check_plasticity(self) -> None:
        given = {
            "kinetics.strain_exponent": self.kinetics.strain_exponent,
            "kinetics.strain_scale": self.kinetics.strain_scale,
            "load.preload": self.load.preload,
        }
        for key in (key for key in given if given[key] and not self.metal.plasticity):
            raise ValueError(
                f"{key}: has no effect on an elastic metal. Add metal.plasticity, or remove it"
            )
        along_x, along_y, bending = self.first_load()
        if self.load.preload and bending and not along_x:
            raise ValueError(
                "load.preload: is a value of load.stress, which starts at zero, so load.bending "
                "has no ratio to it. Put the overload in the first rows of a table of load.bending"
            )
        if self.load.preload and along_y and not along_x:
            raise ValueError(
                "load.preload: is a value of the stress or pressure, which starts at zero, so the "
                "transverse stress has no ratio to it. Give both a first value"
            )

    def _check_cathode(self) -> None:
        cathode = self.kinetics.cathodic
        if self.environment.applied_potential == "free" and not cathode:
            raise ValueError(
                'environment.applied_potential: "free" needs a reaction to take up the '
                "electrons. Add kinetics.cathodic"
            )
        at_mouth = self.transport is not None and self.transport.bulk_height == 0
        dry = self.geometry.pencil_depth is not None or at_mouth
        if cathode and cathode.surface == "passive" and dry:
            raise ValueError(
                "kinetics.cathodic.surface: no passive surface is wetted in this geometry. "
                'Use "wall"'
            )


def load(path: Path | str, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario file. `overrides` replaces values: `{"load.stress": "50 MPa"}`."""
    return validate(Scenario, read_document(path, overrides), path)
