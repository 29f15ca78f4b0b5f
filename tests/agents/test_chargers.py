import numpy as np
import pytest
import simpy

from vppsim.agents.station.chargers import Chargers


def plug_times(stays, make, take, give_back):
    env, times = simpy.Environment(), {}
    lot = make(env)

    def driver(number, arrival, length, patience):
        yield env.timeout(arrival)
        if (request := take(lot)) and not request.triggered:
            yield request | env.timeout(patience)
            if not request.triggered:
                request.cancel()
                return
        times[number] = env.now
        yield env.timeout(length)
        give_back(lot)

    for number, stay in enumerate(stays):
        env.process(driver(number, *stay))
    env.run()
    return times, lot.level


@pytest.mark.parametrize("seed", range(20))
def test_drivers_plug_in_when_they_would_at_a_plain_container(seed):
    # Whole numbers in a short span, so that many events fall on one instant.
    stays = np.random.default_rng(seed).integers(1, [40, 8, 5], (60, 3)).tolist()
    ours = plug_times(stays, lambda env: Chargers(env, 4), Chargers.take, Chargers.give_back)
    plain = plug_times(
        stays, lambda env: simpy.Container(env, 4, 4), lambda c: c.get(1), lambda c: c.put(1)
    )
    assert ours == plain
    assert 4 < len(ours[0]) < len(stays)
