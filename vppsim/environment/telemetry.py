"""What stands between the plant and the grid's operator: noisy, late readings, and real time."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from vppsim.environment.plant import Measurement
from vppsim.environment.streams import generator, quantiles
from vppsim.scenario.grid import Telemetry


class Sensors:
    """The operator's view of the feeder. Meters and bills never pass through it."""

    def __init__(self, settings: Telemetry, seed: int, step_s: int) -> None:
        self._settings, self._seed, self._step_s = settings, seed, step_s
        self._closed: dict[int, Measurement] = {}
        self.exact = settings == Telemetry()

    def keep(self, time_s: int, state: Measurement) -> None:
        """Remember the state in which an interval closed."""
        if not self.exact:
            self._closed[time_s] = state
            self._closed.pop(time_s - Telemetry.LONGEST_DELAY_MINUTES * 60 - self._step_s, None)

    def age_s(self, time_s: int) -> int:
        """How old this interval's readings are: its delay, rounded up to whole intervals."""
        if self.exact:
            return 0
        uniform = generator(self._seed, f"telemetry/delay/{time_s}").random(1)
        minutes = quantiles(self._settings.delay_minutes, uniform, Telemetry.LONGEST_DELAY_MINUTES)
        delay_s = min(minutes[0], Telemetry.LONGEST_DELAY_MINUTES) * 60
        return math.ceil(delay_s / self._step_s) * self._step_s

    def earlier(self, time_s: int) -> Measurement | None:
        """The state in which an interval closed; None before the run."""
        return self._closed.get(time_s)

    def read(self, time_s: int, number: int, state: Measurement) -> Measurement:
        """An interval's reading with this number, with its own seeded noise."""
        if self.exact:
            return state
        rng, settings = generator(self._seed, f"telemetry/{time_s}/{number}"), self._settings
        error_pu = settings.voltage_noise_pu * rng.standard_normal(len(state.vm_pu))
        gain = (1 + settings.flow_noise * rng.standard_normal(len(state.flow_kw))).clip(0)
        return replace(
            state,
            vm_pu=state.vm_pu + error_pu,
            flow_kw=state.flow_kw * gain,
            flow_kvar=state.flow_kvar * gain,
            loading_pct=state.loading_pct * gain,
        )


class Pacer:
    """Holds simulated time to `pace` times the wall clock, counted from the first wait."""

    def __init__(self, pace: float, notify: Callable[[str], None]) -> None:
        self._pace, self._notify = pace, notify
        self._origin: tuple[int, float] | None = None

    def wait_until(self, time_s: int, slack_s: int) -> None:
        """Sleep until this simulated instant is due. Say so if it is more than `slack_s` late."""
        now = time.monotonic()
        first_s, started = self._origin = self._origin or (time_s, now)
        early_s = started + (time_s - first_s) / self._pace - now
        if early_s > 0:
            time.sleep(early_s)
        elif -early_s * self._pace > slack_s:
            self._notify(
                f"The run fell more than an interval behind grid.pace = {self._pace:g}. No "
                "interval was skipped. Lower the pace to keep to the wall clock."
            )
