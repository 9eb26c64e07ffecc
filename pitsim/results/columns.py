"""The columns of a run's tables. Each is declared once, under the part that measures it."""

from dataclasses import dataclass

COLUMNS: dict[str, "Column"] = {}


@dataclass(frozen=True)
class Column:
    """Its name in the files, its label for people, and its SI unit."""

    name: str
    label: str
    unit: str = ""
    # Positions along a flat maximum, counts and differences near zero have no relative error.
    has_error: bool = True
    # What a study needs to follow each pit between output times is in steps.csv too.
    every_step: bool = False

    def __post_init__(self) -> None:
        COLUMNS[self.name] = self


TIME = Column("time_s", "Time", "s", every_step=True)
PIT = Column("pit", "Pit", has_error=False, every_step=True)
MERGED_PITS = Column("merged_pits", "Starting pits in it", has_error=False)

# The shape. Where a plane model and a solid one differ, the key is the power of length in a size.
DEPTH = Column("depth_m", "Depth", "m", every_step=True)
WIDTH = Column("width_m", "Width", "m", every_step=True)
WIDTH_Y = Column("width_y_m", "Width along y", "m", every_step=True)
MOUTH_WIDTH = Column("mouth_width_m", "Mouth width", "m")
SIZE = {2: Column("area_m2", "Area", "m^2"), 3: Column("volume_m3", "Volume", "m^3")}
DEPTH_RATE = Column("depth_rate_m_s", "Deepening rate", "m/s", every_step=True)
WIDTH_RATE = Column("width_rate_m_s", "Widening rate", "m/s")
WIDTH_Y_RATE = Column("width_y_rate_m_s", "Widening rate along y", "m/s")
SIZE_RATE = {
    2: Column("area_rate_m2_s", "Rate of area", "m^2/s"),
    3: Column("volume_rate_m3_s", "Rate of volume", "m^3/s"),
}
REMOVED = {
    2: Column("removed_area_m2", "Area removed", "m^2", has_error=False),
    3: Column("removed_volume_m3", "Volume removed", "m^3", has_error=False),
}
RATE_BALANCE = Column("rate_balance_error", "Rate balance error", has_error=False)

# Mechanics.
SCF = Column("scf", "SCF", every_step=True)
SCF_X = Column("scf_x_m", "x of the SCF", "m", has_error=False)
SCF_Y = Column("scf_y_m", "y of the SCF", "m", has_error=False)
SCF_DEPTH = Column("scf_depth_m", "Depth of the SCF", "m", has_error=False)
TENSION_FACTOR = Column("tension_factor", "Tension factor", every_step=True)
VON_MISES = Column("max_von_mises_Pa", "Largest von Mises stress", "Pa")
PRINCIPAL = Column("max_principal_stress_Pa", "Largest tension on the wall", "Pa", every_step=True)
PLASTIC_STRAIN = Column("max_plastic_strain", "Largest plastic strain")
PLASTIC_STRAIN_DEPTH = Column(
    "plastic_strain_depth_m", "Depth of the largest strain", "m", has_error=False
)
ROOT_RADIUS = Column("root_radius_m", "Root radius", "m")
AVERAGING_LENGTH = Column("averaging_length_m", "Stress averaged over", "m")

# Chemistry.
POTENTIAL = Column("max_potential_V", "Largest potential", "V")
METAL_POTENTIAL = Column("metal_potential_V", "Corrosion potential", "V")
CURRENT = {
    2: Column("current_A_m", "Current per length", "A/m"),
    3: Column("current_A", "Current", "A"),
}
CATHODIC_CURRENT = {
    2: Column("cathodic_current_A_m", "Cathodic current per length", "A/m"),
    3: Column("cathodic_current_A", "Cathodic current", "A"),
}
CHARGE = {2: Column("charge_C_m", "Charge per length", "C/m"), 3: Column("charge_C", "Charge", "C")}
BALANCE = Column("charge_balance_error", "Charge balance error", has_error=False)
MAX_CONCENTRATION = Column("max_concentration_mol_m3", "Largest concentration", "mol/m^3")
MIN_CONCENTRATION = Column("min_concentration_mol_m3", "Least concentration", "mol/m^3")
FILM_FRACTION = Column("film_fraction", "Share under salt film")
STABILITY_PRODUCT = Column("stability_product_A_m", "Stability product", "A/m")
