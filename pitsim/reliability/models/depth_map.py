"""Scanned surfaces on their own: a study that measures corrosion and has no failure."""

from __future__ import annotations

from typing import Literal

from pitsim.citations import XU
from pitsim.files.quantity_text import format_quantity
from pitsim.reliability.depth_maps.exposures import WithExposures
from pitsim.reliability.inputs.space import InputSpace
from pitsim.reliability.outcome import Outcome
from pitsim.reliability.problem import Problem


class DepthMap(WithExposures):
    """The statistics and the pits of each scan, and the trend of depth over their exposures."""

    name: Literal["depth-map"] = "depth-map"

    citations = (XU,)
    default_method = "describe"
    scans_are_for = "both"

    @property
    def over_time(self) -> bool:
        return False

    def check(self, space: InputSpace) -> None:
        if not (self.scans or self.exposures):
            raise ValueError('name what was measured: scans = ["surface.csv"], or exposures')
        if self.thickness_loss_rate:
            self.required_trend()

    def annotate(self, problem: Problem, outcome: Outcome) -> None:
        for survey in self.surveys:
            facts = survey.facts()
            mean, std, most = (
                format_quantity(facts[key], "m") for key in ("mean_m", "std_m", "maximum_m")
            )
            outcome.answer.append(
                f"{survey.name}: mean depth {mean}, standard deviation {std}, at most {most};"
                f" {facts['pits']} pits"
            )
            if law := survey.law:
                outcome.answer.append(
                    "The deepest pit on a surface of this size follows Gumbel's law, with mean"
                    f" {format_quantity(law.mean(), 'm', 3)} and standard deviation"
                    f" {format_quantity(law.std, 'm', 3)}"
                )
        super().annotate(problem, outcome)


MODEL = DepthMap
