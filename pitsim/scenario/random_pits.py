"""Pits placed at random, from a seed, a density and a distribution of sizes."""

import math
import random
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, model_validator

from pitsim.files.document import Table
from pitsim.files.units import to_si
from pitsim.scenario.values import Length

if TYPE_CHECKING:
    from pitsim.distributions import Distribution

MAX_PITS = 1000
# A tail that reaches zero would give pits too small to mesh beside the others.
LEAST_SHARE_OF_MEAN = 0.02
MAX_DRAWS = 1000


class Sizes(Table):
    """A distribution of radii."""

    distribution: Literal["lognormal", "normal", "uniform", "weibull", "gumbel", "exponential"] = (
        Field(description="Uniform takes lower and upper; the others a mean, and std or cov.")
    )
    mean: Length | None = Field(None, description="Of the radius itself, before any cut-off.")
    std: Length | None = Field(None, description="The standard deviation.")
    cov: float | None = Field(None, ge=1e-3, le=3, description="std over mean.")
    lower: Length | None = Field(None, description="No radius is smaller; by default mean / 50.")
    upper: Length | None = Field(None, description="No radius is larger.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        spreads = (self.std is not None) + (self.cov is not None)
        if self.distribution == "uniform":
            if not (self.lower and self.upper) or self.mean or spreads:
                raise ValueError("a uniform distribution takes lower and upper, and nothing else")
        elif self.distribution == "exponential":
            if not self.mean or spreads:
                raise ValueError("an exponential distribution takes a mean, and no std or cov")
        elif not self.mean or spreads != 1:
            raise ValueError(f"a {self.distribution} distribution takes a mean, and std or cov")
        elif self.std and not 1e-3 <= self.std / self.mean <= 3:
            raise ValueError("std must be from 0.001 to 3 times the mean. Check their units")
        if self.lower and self.upper and self.lower >= self.upper:
            raise ValueError("lower must be below upper. Swap them")
        return self

    def draw(self, source: random.Random) -> float:
        lower = self.lower or LEAST_SHARE_OF_MEAN * (self.mean or 0)
        law = self._law()
        for _ in range(MAX_DRAWS):
            radius = law.quantile(source.random() or 0.5)
            if lower <= radius <= (self.upper or math.inf):
                return radius
        raise ValueError("random_pits.radius: hardly any lies from lower to upper. Widen them")

    def _law(self) -> "Distribution":
        """The distribution before any cut-off."""
        # Imported late, so that a scenario without random sizes is read without SciPy.
        from pitsim.distributions import distribution_of

        if self.mean is None:
            assert self.lower and self.upper
            return distribution_of("uniform", {"lower": self.lower, "upper": self.upper})
        std = self.cov * self.mean if self.cov else self.std
        return distribution_of(
            self.distribution, {"mean": self.mean} | ({"std": std} if std else {})
        )


class RandomPits(Table):
    """Pits with centres spread evenly at random. Those that overlap are one pit."""

    seed: int = Field(1, ge=0, description="The same seed gives the same pits.")
    count: int | None = Field(None, ge=1, le=MAX_PITS, description="In place of density.")
    density: str | None = Field(
        None, description='Pits for each length in 2D, "20 /mm", or each area in 3D, "400 /mm^2".'
    )
    radius: Length | Sizes = Field(description="One value, or a distribution.")
    aspect_ratio: float = Field(1.0, ge=0.02, le=50, description="Depth over radius.")
    patch_width: Length | None = Field(
        None, description="The side of the central patch that holds the centres; by default all."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.count is None) == (self.density is None):
            raise ValueError("needs either count or density. Give one of them")
        return self

    def draw(self, width: float, axes: int) -> list[tuple[float, float, float]]:
        """The radius, x and y of each. A pit keeps its own radius clear of the block's sides."""
        patch = self.patch_width or width
        if patch > width:
            raise ValueError("random_pits.patch_width: is wider than the block. Reduce it")
        source = random.Random(self.seed)  # whose stream, unlike NumPy's, is fixed for good
        pits = []
        for _ in range(self.count or self._count(patch, axes)):
            radius = self.radius.draw(source) if isinstance(self.radius, Sizes) else self.radius
            span = max(min(patch, width - 4 * radius), 0)
            x, y = (span * (source.random() - 0.5) for _ in range(2))
            pits.append((radius, x, y if axes == 2 else 0.0))
        return pits

    def _count(self, patch: float, axes: int) -> int:
        try:
            expected = to_si(self.density, f"1/m^{axes}") * patch**axes
        except ValueError:
            example = '"400 /mm^2" in 3D' if axes == 2 else '"20 /mm" in 2D'
            raise ValueError(f"random_pits.density: write it like {example}") from None
        if not 0.5 < expected < MAX_PITS + 0.5:
            raise ValueError(
                f"random_pits.density: gives {expected:.3g} pits, and there must be 1 to "
                f"{MAX_PITS:,}. Change it, or random_pits.patch_width"
            )
        return round(expected)
