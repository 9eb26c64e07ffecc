"""What every method offers. A method is also the table of its own options."""

from __future__ import annotations

from typing import TYPE_CHECKING, ClassVar

from pitsim.files.document import Table

if TYPE_CHECKING:
    from pitsim.reliability.outcome import Outcome
    from pitsim.reliability.problem import Problem


class Method(Table):
    """A way to estimate the probability of failure of any model."""

    name: str

    citations: ClassVar[tuple[str, ...]] = ()
    takes_evidence: ClassVar[bool] = False
    takes_observations: ClassVar[bool] = False
    needs_random_input: ClassVar[bool] = True

    @property
    def frugal(self) -> bool:
        """Whether it is meant for a model so costly that each call counts."""
        return False

    def check_size(self, dimension: int) -> None:
        """Raise ValueError if the options need too much memory for this many random inputs."""

    def run(self, problem: Problem) -> Outcome:
        """Estimate the probability of failure at each of the problem's times."""
        raise NotImplementedError


def limit_for_inputs(key: str, asked: int, most: int) -> None:
    """Refuse an option whose limit depends on the number of random inputs."""
    if asked > most:
        raise ValueError(f"method.{key}: at most {most:,} with this many inputs. Ask for fewer")
