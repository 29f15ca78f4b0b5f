"""Schema of the feeder and its operator."""

from typing import Literal, Self

from pydantic import Field, model_validator

from vppsim.scenario.types import NonNegative, Positive, Section, StrategyChoice, use


class Grid(Section):
    """The feeder and its operator."""

    network: str | None = None
    """A built-in feeder's name or a feeder file. If empty, all assets share one bus."""
    slack_vm_pu: float = Field(1.0, ge=0.5, le=1.5)
    """Voltage at the feeder's head."""
    load_scale: NonNegative = 1.0
    """Factor on the feeder's own loads, which become the consumers' yearly peaks."""
    v_min_pu: Positive = 0.95
    """Lowest voltage that is no violation."""
    v_max_pu: Positive = 1.05
    """Highest voltage that is no violation."""
    max_loading_pct: Positive = 100.0
    """Highest loading of a line or transformer that is no violation."""
    congestion: StrategyChoice = use("none")
    """How the grid relieves violations."""
    max_rounds: int = Field(3, ge=1, le=20)
    """Most rounds of curtailment requests in an interval."""
    compensation_per_kwh: NonNegative = 0.05
    """What the grid pays for each curtailed kWh. The imbalance it causes stays with the VPP."""
    link: Literal["local"] = "local"
    """Where the plant runs. `local` is pandapower in this process."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.v_min_pu >= self.v_max_pu:
            raise ValueError(
                f"v_min_pu {self.v_min_pu:g} is not below v_max_pu {self.v_max_pu:g}. Lower it"
            )
        return self
