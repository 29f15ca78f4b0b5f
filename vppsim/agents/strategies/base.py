"""What all strategies and observations share."""

import datetime as dt
from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from vppsim.scenario.types import Section

if TYPE_CHECKING:
    from numpy.random import Generator

    from vppsim.environment.streams import Stream
    from vppsim.solvers.backend import Solver


@dataclass(frozen=True)
class Observation:
    """A copy of what an agent may know. Its arrays are read-only."""

    agent: str
    time: dt.datetime
    """Local time: now, or the start of the day that is being planned."""
    step_hours: float
    solver: "Solver"
    """The agent's own sub-solver."""
    stream: "Stream"

    @property
    def rng(self) -> "Generator":
        """The agent's own random stream."""
        return self.stream.rng


class Strategy(Section):
    """Typed parameters and one method. Each agent has its own instance.

    Parameters are frozen. Keep any memory in attributes whose names start with an underscore.
    """

    name: ClassVar[str]
    """What scenarios call a built-in strategy."""
    slot: ClassVar[str]
    """Set by each slot's base class: the scenario key, with `*` for a group's members."""

    @abstractmethod
    def decide(self, observation: Any) -> Any:
        """The decision."""
