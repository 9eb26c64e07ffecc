"""Seeded scenarios that mix the features, with sizes, rates and loads that real parts have.

The order of the random draws is what a seed means, so it must not change.
"""

import math
import random

import pitsim

FARADAY, THERMAL_ENERGY = 96485.33, 8.314462 * 298.15
# The electrode potential at which every law here passes its case's current density.
WORKING_POTENTIAL = -0.3


def plausible(seed, solid=False, **tables):
    """The scenario of a seed, with the keys of `tables` added."""
    document = _Case(seed, solid).document
    merged = {name: document.get(name, {}) | keys for name, keys in tables.items()}
    return pitsim.Scenario.model_validate(document | merged)


def grow_to_an_end(scenario, until=math.inf):
    """The rows of each step, and the result, at a notch, a tenfold size or the run's own end."""
    run = pitsim.Simulation(scenario)
    rows = [run.measure()]
    while run.status == "running" and run.time < until:
        run.step()
        rows.append(run.measure())
        tenfold = any(rows[-1][key] > 10 * rows[0][key] for key in ("depth_m", "width_m"))
        if tenfold or "notch" in run.result().summary["event_times_s"]:
            break
    return rows, run.result()


def _written(value, unit):
    return f"{value:.4g} {unit}"


class _Case:
    def __init__(self, seed, solid):
        self.chance = random.Random(seed + 10_000 * solid)
        self.dimension = 3 if solid else self.chance.choice([2, 2, "axisymmetric"])
        self._draw_pits()
        self._draw_block()
        self._draw_electrochemistry()
        transport = self._transport()
        drop = self.current * self._path(self.size) / self.conductivity
        self.potential = WORKING_POTENTIAL + drop * self.chance.uniform(0.3, 1)
        kinetics = self._kinetics(transport)
        self.end = self._time_to_grow()
        self.document = {
            "geometry": self._geometry(),
            "metal": {
                "youngs_modulus": "200 GPa",
                "molar_volume": _written(self.molar_volume, "m^3/mol"),
                "charge_number": self.charge,
            },
            "kinetics": kinetics,
            "load": self._load(),
            "environment": self._environment(),
            "time": {"end": _written(self.end, "s")},
            "numerics": {"accuracy": "draft" if solid else "standard"},
        } | ({"transport": transport} if transport else {})

    def _between(self, low, high):
        """Evenly in the logarithm."""
        return math.exp(self.chance.uniform(math.log(low), math.log(high)))

    def _draw_pits(self):
        chance, solid = self.chance, self.dimension == 3
        self.radius, aspect = self._between(2e-6, 3e-3), self._between(0.2, 3)
        growth = self._between(2, 3 if solid else 10)
        counts = [1, 1, 2] if solid else [1, 1, 2, 3, 4]
        count = 1 if self.dimension == "axisymmetric" else chance.choice(counts)
        pits = [(self.radius, self.radius * aspect, 0.0)]
        for _ in range(count - 1):
            radius = self.radius * chance.uniform(0.5, 1.3)
            depth = radius * min(3, max(0.2, aspect * chance.uniform(0.7, 1.4)))
            x = pits[-1][2] + (pits[-1][0] + radius) * chance.uniform(1.2, 4)
            pits.append((radius, depth, x))
        self.span = pits[-1][2]
        self.pits = [(radius, depth, x - self.span / 2) for radius, depth, x in pits]
        self.size = self.radius * math.sqrt(aspect)
        self.advance = (growth - 1) * self.size

    def _draw_block(self):
        deepest = max(depth for _, depth, _ in self.pits)
        self.width = (self.span + 2 * (1.3 * self.radius + self.advance)) * self._between(5, 40)
        self.thickness = (deepest + self.advance) * self._between(5, 40)
        self.height = (self.radius + self.advance) * self._between(3, 40)
        if self.chance.random() < 0.2:
            self.thickness = deepest * 1.2 + self.advance * self.chance.uniform(0.6, 2)
        if self.chance.random() < 0.2:
            self.height = max(self.radius * self._between(0.1, 1), 2e-6)

    def _draw_electrochemistry(self):
        chance = self.chance
        self.conductivity = self._between(0.01, 20)
        self.charge = chance.choice([2, 2.19, 3])
        self.molar_volume = chance.choice([7e-6, 7.1e-6, 1e-5])
        self.law = chance.choice(["tafel", "tafel", "reversible", "two branches", "free"])
        # An ohmic drop of 0.3 to 100 mV, and at most 3 A/cm^2.
        self.current = min(self._between(3e-4, 0.1) * self.conductivity / self.radius, 3e4)
        self.alpha = chance.uniform(0.25, 0.65)
        self.volts_per_e = THERMAL_ENERGY / (self.alpha * self.charge * FARADAY)
        self.covered = chance.random() < 0.2
        self.hole = 2 * min(radius for radius, _, _ in self.pits) * chance.uniform(0.2, 0.9)

    def _transport(self):
        chance, self.supply = self.chance, math.inf
        if self.law == "free" or chance.random() >= 0.4:
            return {}
        diffusivity, saturation = self._between(5e-10, 1e-9), chance.uniform(4000, 5100)
        self.supply = self.charge * FARADAY * diffusivity * saturation
        table = {
            "diffusivity": _written(diffusivity, "m^2/s"),
            "saturation": _written(saturation, "mol/m^3"),
        }
        if chance.random() < 0.5:
            height = 0 if self.covered else min(self.height, self.radius * self._between(1, 10))
            table["bulk_height"] = _written(height, "m")
        if chance.random() < 0.6:  # near a salt film
            self.current = self.supply / self.size * self._between(0.3, 2)
            self.conductivity = max(self.conductivity, min(20, self.current * self.radius / 0.1))
            if chance.random() < 0.5:
                critical = _written(saturation * chance.uniform(0.2, 0.6), "mol/m^3")
                table |= {"critical_concentration": critical, "repassivate": True}
        return table

    def _path(self, size):
        """Roughly the resistance of a pit of this radius, as a length of electrolyte."""
        if self.dimension != 2:
            return size * (
                1 + (3 * size / self.hole if self.covered else min(1, self.height / size))
            )
        if not self.covered:
            return size * (1 + math.log(1 + self.height / size))
        return size * (
            1 + math.log(2 * size / self.hole + 1) + math.log(1 + self.height / self.hole)
        )

    def _kinetics(self, transport):
        per_mole, alpha = self.charge * FARADAY, {"transfer_coefficient": round(self.alpha, 3)}
        if self.law == "tafel":
            drive = math.exp(per_mole * (-0.4 + self.alpha * 0.1) / THERMAL_ENERGY)
            constant = _written(self.current / per_mole / drive, "mol/(m^2*s)")
            return {"dissolution_constant": constant, "corrosion_potential": "-0.4 V", **alpha}
        if self.law == "reversible":
            exchange = _written(self.current / math.exp(0.14 / self.volts_per_e), "A/m^2")
            reaction = {"exchange_current": exchange, "equilibrium_potential": "-0.44 V"}
            return {"law": "butler-volmer", **reaction, **alpha}
        self.volts_per_e = self.chance.uniform(0.04, 0.12) / math.log(10)
        if self.law == "free":
            self.current = min(self.current, self._between(0.03, 30))
        anodic = {
            "equilibrium_potential": "-0.5 V",
            "exchange_current": _written(self.current / math.exp(0.2 / self.volts_per_e), "A/m^2"),
            "tafel_slope": _written(self.volts_per_e * math.log(10), "V"),
        }
        return {"law": "butler-volmer", "anodic": anodic, "cathodic": self._cathode(transport)}

    def _cathode(self, transport):
        self.surface = self.chance.choice(["wall", "both", "passive"])
        if self.covered and transport.get("bulk_height") == "0 m":  # nothing else is wetted
            self.surface = "wall"
        pitted = len(self.pits) * (2 * self.radius / self.width) ** (
            1 if self.dimension == 2 else 2
        )
        current = self.current * (1 if self.surface == "wall" else pitted)
        current *= 1 if self.law == "free" else 0.03
        table = {
            "equilibrium_potential": "0 V",
            "exchange_current": _written(current / 100, "A/m^2"),
            "tafel_slope": "150 mV",
            "surface": self.surface,
        }
        if self.chance.random() < 0.4:
            table["limiting_current"] = _written(current * self._between(1, 10), "A/m^2")
        return table

    def _current_at(self, size):
        if self.law == "free":
            power = 0 if self.surface == "wall" else 0.7 if self.dimension == 2 else 1.4
            return self.current * (self.size / size) ** power
        low, high = self.current * 1e-9, self.current * 1e9
        for _ in range(60):
            middle = math.sqrt(low * high)
            needed = self.volts_per_e * math.log(middle / self.current)
            needed += middle * self._path(size) / self.conductivity
            low, high = (
                (middle, high) if needed < self.potential - WORKING_POTENTIAL else (low, middle)
            )
        return min(low, self.supply / self._path(size))

    def _time_to_grow(self):
        charge = self.advance / 40 * self.charge * FARADAY / self.molar_volume
        sizes = (self.size + self.advance * (k + 0.5) / 40 for k in range(40))
        return sum(charge / self._current_at(size) for size in sizes)

    def _geometry(self):
        lengths = {
            "width": self.width,
            "metal_thickness": self.thickness,
            "electrolyte_height": self.height,
        } | ({"cover_opening": self.hole} if self.covered else {})
        pits = [
            {key: _written(x, "m") for key, x in zip(("radius", "depth", "x"), pit, strict=True)}
            for pit in self.pits
        ]
        table = {key: _written(length, "m") for key, length in lengths.items()}
        return table | {"dimension": self.dimension, "pits": pits}

    def _load(self):
        chance, ranges = self.chance, [(-200, 0), (20, 200), (20, 200), (200, 500), (200, 500)]
        stress = chance.choice([0, *(chance.uniform(*each) for each in ranges)])
        table = {"stress": _written(stress, "MPa")}
        if stress and chance.random() < 0.25:
            shares = {0: chance.uniform(0, 1), 0.23: 1, 0.51: chance.uniform(0, 1), 0.77: 1}
            table["stress"] = [
                [_written(self.end * when, "s"), _written(stress * share, "MPa")]
                for when, share in shares.items()
            ]
        return table | (
            {"plane": chance.choice(["stress", "strain"])} if self.dimension == 2 else {}
        )

    def _environment(self):
        potential = "free" if self.law == "free" else _written(self.potential, "V")
        if self.law != "free" and self.chance.random() < 0.2:
            potential = [
                [
                    _written(self.end * when, "s"),
                    _written(self.potential + self.volts_per_e * self.chance.uniform(-1, 1), "V"),
                ]
                for when in (0, 0.33, 0.71)
            ]
        return {"applied_potential": potential, "conductivity": _written(self.conductivity, "S/m")}
