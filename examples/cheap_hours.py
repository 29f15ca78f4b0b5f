"""A user's own strategy: charge when the price is low, or when time is running out."""

import numpy as np

from vppsim.strategies import ChargingObservation, ChargingStrategy, within_site_limit


class CheapHours(ChargingStrategy):
    cheap_share: float = 0.3  # a parameter that scenarios can set
    follows_prices = True

    def decide(self, observation: ChargingObservation):
        evs, price = observation.evs, observation.price_per_kwh
        is_cheap = price[0] <= np.quantile(price, self.cheap_share)
        spare_hours = evs.departure_hours - evs.needed_kwh / evs.max_kw
        wanted_kw = np.where(is_cheap | (spare_hours < 1), observation.max_kw, 0)
        return within_site_limit(wanted_kw, observation.site_limit_kw)
