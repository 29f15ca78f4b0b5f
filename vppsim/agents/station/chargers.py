"""A station's chargers, as a SimPy resource."""

import simpy
from simpy.resources.container import ContainerGet


class Chargers(simpy.Container):
    """`level` counts the free ones. Those who wait are served in order.

    It is a Container because a Resource searches the list of its users at each release, which large
    lots cannot afford. Events are made only while there is a queue.
    """

    def __init__(self, env: simpy.Environment, count: int) -> None:
        super().__init__(env, max(count, 1), init=count)

    def take(self) -> ContainerGet | None:
        """Take a charger. If that means waiting, the answer is the request that stands in line."""
        if self._level and not self.get_queue:
            self._level -= 1
            return None
        request = self.get(1)
        return None if request.triggered else request

    def give_back(self) -> None:
        """Free a charger, for the first in the queue if there is one."""
        if self.get_queue:
            self.put(1)
        else:
            self._level += 1
