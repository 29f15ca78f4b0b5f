"""A station's incentive programmes: it posts offers, signs owners up and meters what they earn."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from vppsim.agents.actor import Actor
from vppsim.agents.station.sessions import Sessions
from vppsim.agents.strategies.incentive import (
    BUY_OUT,
    PAY_AS_BID,
    PAY_AS_USE,
    PROGRAMMES,
    TIME_OF_USE,
    TRANSACTIVE,
    UNIFORM_PRICE,
    Answers,
    IncentiveObservation,
    IncentiveOffer,
    IncentiveStrategy,
)
from vppsim.agents.strategies.participation import Acceptance
from vppsim.agents.validation import InvalidDecision, instance, numbers
from vppsim.arrays import Bools, Floats, Ints, frozen
from vppsim.environment.clock import HOUR_S, Day
from vppsim.environment.trips import Trips
from vppsim.errors import suggest
from vppsim.solvers.flexibility import (
    Shifting,
    Stays,
    first_slot_kwh,
    worthwhile_moves,
)
from vppsim.solvers.incentives.survey import SampleDays
from vppsim.solvers.slots import Slots

# A smaller difference from the unscheduled profile is not a move.
_ROUNDING_KWH = 1e-9
_QUICK_SURVEY = 1000


class IncentiveDesk:
    """Knows the owners only by the survey and by what they answer."""

    def __init__(
        self, station: Actor, strategy: IncentiveStrategy, sessions: Sessions, earlier: Trips
    ) -> None:
        self._station, self._strategy, self._model = station, strategy, station.model
        self._sessions, self._contracts = sessions, sessions.contracts
        self._charger_kw = station.model.scenario.stations[station.name].charger_kw
        self._survey = sessions.surveys.answers(station.name, earlier)
        self._days = sessions.surveys.sample_days(station.name) if strategy.looks_back() else None
        if (
            strategy.looks_back()
            and station.solver.method == "reference"
            and len(self._survey) > _QUICK_SURVEY
        ):
            self._model.tell_user(
                "With `method: reference` a MILP chooses the incentive prices, which takes "
                f"minutes for each station that surveys {len(self._survey):,} owners. Lower its "
                "survey.owners, or give the prices."
            )
        # NaN where a programme is not on offer.
        self._posted = {name: np.full(self._model.clock.intervals, np.nan) for name in PROGRAMMES}
        self._asked: Counter[tuple[str, float]] = Counter()
        self._accepted: Counter[tuple[str, float]] = Counter()

    def post(self, day: Day, price_per_kwh: Floats) -> None:
        """Post the day's offer, given the forecast by period."""
        model, station, clock = self._model, self._station, self._model.clock
        periods, time_s = model.conditions.periods(len(day)), model.times_s(day)
        if self._days is None and self._strategy.looks_back():
            self._days = self._forecast_as_sample(price_per_kwh)
        observation = IncentiveObservation(
            **station.basics(day),
            periods=periods,
            hour_of_day=frozen(clock.hour_of_day(time_s[periods.edges[:-1]])),
            price_per_kwh=price_per_kwh,
            survey=self._survey,
            sample_days=self._days,
            answers=tuple(Answers(*k, n, self._accepted[k]) for k, n in self._asked.items()),
        )
        prices, expected = station.ask(
            self._strategy, observation, lambda offer: _checked(offer, len(periods))
        )
        station.record_expected(day, expected)
        # The day's offer stands in for the next day's until that is posted, and for the warm-up's.
        start = min(day.start, clock.warm_up_start) if day.start == clock.first else day.start
        span = np.arange(start, clock.day_of(day.start, 1).stop)
        for name, posted in self._posted.items():
            by_interval = periods.spread(prices.get(name, np.full(len(periods), np.nan)))
            posted[span] = by_interval[(span - day.start) % len(day)]
            if name in prices:
                model.recorder.add(
                    "offers",
                    time=time_s,
                    station=station.name,
                    programme=name,
                    price_per_kwh=by_interval,
                )

    def _forecast_as_sample(self, price_per_kwh: Floats) -> SampleDays:
        """With no past to look back on, it has the first day's forecast, and a morrow like it."""
        model = self._model
        model.tell_user(
            "Incentive prices are chosen on the first day's forecast alone: the prices do not "
            f"cover two whole days before {model.scenario.date}. For sample days, give a file that "
            "starts earlier."
        )
        slots = model.conditions.periods(48 * model.clock.steps_per_hour)
        return SampleDays(slots, frozen(np.resize(price_per_kwh, (1, len(slots)))))

    def stay(self, row: int) -> Stays:
        """An EV that is plugging in now."""
        book, now_s = self._sessions, self._model.env.now
        start_s = self._model.clock.time_s(self._model.now)
        hours = [(time_s - start_s) / HOUR_S for time_s in (now_s, book.trips.departure_s[row])]
        rated_kw = min(book.max_kw[row], self._charger_kw)
        return Stays(*np.array([[*hours, book.remaining_kwh(row), rated_kw]], dtype=float).T)

    def quote(self, stay: Stays) -> dict[str, float]:
        """What each programme that is on offer would pay this EV for a kWh."""
        now, ahead = self._model.now, self._ahead()
        quotes = {name: float(p[now]) for name, p in self._posted.items() if np.isfinite(p[now])}
        if TRANSACTIVE in quotes:
            charging = stay.unscheduled_kwh(ahead)[0] > 0
            quotes[TRANSACTIVE] = float(self._prices(TRANSACTIVE, ahead)[charging].max(initial=0))
        if TIME_OF_USE in quotes:
            moves = worthwhile_moves(stay, ahead, self._prices(TIME_OF_USE, ahead))
            weights = moves.energy_kwh / moves.energy_kwh.sum()
            # Rounded, so that a saving which equals a threshold on paper is accepted.
            quotes[TIME_OF_USE] = round(float(moves.saving_per_kwh @ weights), 12)
        return quotes

    def sign(self, row: int, stay: Stays, prefers: str, answer: Acceptance | None) -> None:
        """Note an owner's answer, and the unscheduled profile against which it is metered."""
        book, now = self._contracts, self._model.now
        book.asked[row], book.potential_kwh[row] = True, stay.potential_kwh[0]
        book.wanted_kwh[row], book.rated_kw[row] = stay.needed_kwh[0], stay.max_kw[0]
        if answer:
            book.programme[row], book.bid_per_kwh[row] = answer.programme, answer.bid_per_kwh
            programme = answer.programme
            if programme not in (TIME_OF_USE, TRANSACTIVE):
                most = answer.bid_per_kwh if programme == PAY_AS_BID else np.inf
                book.price_per_kwh[row] = min(self._posted[programme][now], most)
            book.fee_per_kwh[row] = 0 if programme == BUY_OUT else book.price_per_kwh[row]
            if programme in (PAY_AS_BID, UNIFORM_PRICE):
                book.discharge_fee_per_kwh[row] = book.price_per_kwh[row]
        for name in (prefers, UNIFORM_PRICE):
            if np.isfinite(price := float(self._posted[name][now])):
                self._asked[name, price] += 1
                self._accepted[name, price] += book.programme[row] == name

    def offers(self, day: Day, *programmes: str) -> bool:
        """Whether any of these programmes is on offer on the day."""
        return any(np.isfinite(self._posted[name][day.start]) for name in programmes)

    def refused(self, rows: Ints) -> Bools:
        """Which of these EVs are in no programme."""
        return self._contracts.programme[rows] == ""

    def first_kwh(self, row: int) -> float:
        """What an EV that has just signed should take before the next decision."""
        ahead = self._ahead()
        (cost_per_kwh,) = self._waiting_cost(np.array([row]), ahead)
        return first_slot_kwh(self.stay(row), ahead, self.steering_price(), cost_per_kwh)

    def steering_price(self) -> Floats:
        """What participants are scheduled by: the market's prices, or the tariff that they pay."""
        if np.isnan(self._posted[TIME_OF_USE][self._model.now]):
            return self._model.price_outlook()
        return self._prices(TIME_OF_USE, self._ahead())

    def surcharge_per_kwh(self, intervals: Ints | slice) -> Floats:
        """What time-of-use pricing adds to the posted price in these intervals."""
        return np.nan_to_num(self._posted[TIME_OF_USE][intervals])

    def shifting(self, rows: Ints, slots: Slots) -> Shifting:
        """The plugged-in EVs' unscheduled profiles, and what it costs to fall below them."""
        stays, cost_per_kwh = self._stays(rows), slots.mean(self._waiting_cost(rows, self._ahead()))
        # An EV that may not wait goes on at full power, even after the site limit has slowed it.
        firm = self.refused(rows)
        stays.arrival_hours[firm] = 0
        stays.needed_kwh[firm] = self._sessions.remaining_kwh(rows[firm])
        return Shifting(frozen(stays.unscheduled_kwh(slots)), frozen(cost_per_kwh))

    def meter(self, rows: Ints, energy_kwh: Floats) -> None:
        """Compare one interval's metered energy with the unscheduled profiles."""
        model, book = self._model, self._contracts
        now = Slots.intervals(1, model.clock.step_hours)
        unscheduled_kwh = self._stays(rows).unscheduled_kwh(now)[:, 0]
        below_kwh = np.maximum(unscheduled_kwh - np.maximum(energy_kwh, 0), 0)
        below_kwh[below_kwh < _ROUNDING_KWH] = 0
        book.below_kwh[rows] += below_kwh
        book.below_value[rows] += below_kwh * self._rates(rows, now)[:, 0]
        book.surcharge[rows] += energy_kwh * self._prices(TIME_OF_USE, now)
        market_per_kwh = model.board.day_ahead_per_kwh[model.now]
        book.bill_saved[rows] += (unscheduled_kwh - energy_kwh) * market_per_kwh

    def typical(self, stays: Stays, day: Day, price_per_kwh: Floats) -> tuple[Floats, Shifting]:
        """The steering price by period, and two days' terms if these EVs answer like the survey."""
        periods, survey = self._model.conditions.periods(len(day)), self._survey
        posted = {name: periods.mean(prices[day.span]) for name, prices in self._posted.items()}
        tariff = posted.pop(TIME_OF_USE)
        respondent = np.arange(len(stays)) % len(survey)
        lowest = survey.lowest_per_kwh[respondent, None]
        buy_out = survey.prefers_buy_out[respondent, None]
        cost_per_kwh = np.select(
            [
                buy_out & (posted[BUY_OUT] >= lowest),
                ~buy_out & (posted[PAY_AS_USE] >= lowest),
                posted[TRANSACTIVE] >= lowest,
                np.ptp(tariff) >= lowest,
                posted[UNIFORM_PRICE] >= lowest,
                posted[PAY_AS_BID] >= lowest,
            ],
            [0, posted[PAY_AS_USE], posted[TRANSACTIVE], 0, posted[UNIFORM_PRICE], lowest],
            np.inf,
        )
        unscheduled_kwh = stays.unscheduled_kwh(periods.twice())
        shifting = Shifting(frozen(unscheduled_kwh), frozen(np.tile(cost_per_kwh, 2)))
        return frozen(np.where(np.isnan(tariff), price_per_kwh, tariff)), shifting

    def _ahead(self) -> Slots:
        """One slot for each interval of the price outlook."""
        model = self._model
        return Slots.intervals(len(model.price_outlook()), model.clock.step_hours)

    def _prices(self, programme: str, ahead: Slots) -> Floats:
        now = self._model.now
        return np.nan_to_num(self._posted[programme][now : now + len(ahead)])

    def _stays(self, rows: Ints) -> Stays:
        """As signed, in hours from the start of this interval."""
        book, start_s = self._sessions, self._model.clock.time_s(self._model.now)
        return Stays(
            (book.plugged_s[rows] - start_s) / HOUR_S,
            (book.trips.departure_s[rows] - start_s) / HOUR_S,
            self._contracts.wanted_kwh[rows],
            self._contracts.rated_kw[rows],
        )

    def _rates(self, rows: Ints, ahead: Slots) -> Floats:
        """What each EV earns for a kWh moved out of each interval."""
        programme = self._contracts.programme[rows, None]
        held = np.where(programme == "", 0, self._contracts.fee_per_kwh[rows, None])
        return held + (programme == TRANSACTIVE) * self._prices(TRANSACTIVE, ahead)

    def _waiting_cost(self, rows: Ints, ahead: Slots) -> Floats:
        """Those rates, or infinity where the owner has not agreed to wait."""
        programme, rates = self._contracts.programme[rows, None], self._rates(rows, ahead)
        outbid = (programme == TRANSACTIVE) & (rates < self._contracts.bid_per_kwh[rows, None])
        return np.where((programme == "") | outbid, np.inf, rates)


def _checked(decision: Any, periods: int) -> tuple[dict[str, Floats], dict[str, float]]:
    offer = instance(decision, IncentiveOffer)
    if not isinstance(offer.price_per_kwh, Mapping) or not isinstance(offer.expected, Mapping):
        raise InvalidDecision("must return price_per_kwh and expected as mappings from names")
    prices = {}
    for name, price in offer.price_per_kwh.items():
        if name not in PROGRAMMES:
            hint = suggest(str(name), PROGRAMMES).rstrip(".")
            raise InvalidDecision(f"offered the unknown programme {name!r}. {hint}")
        lowest = -np.inf if name == TIME_OF_USE else 0
        given = [price] * periods if np.isscalar(price) else price
        prices[name] = numbers(given, f"the {name} price", (periods,), lowest)
    if TIME_OF_USE in prices and len(prices) > 1:
        raise InvalidDecision(
            f"offered {TIME_OF_USE} beside another programme, but it stands alone"
        )
    expected = numbers(list(offer.expected.values()), "expected", (len(offer.expected),))
    return prices, dict(zip(offer.expected, expected.tolist(), strict=True))
