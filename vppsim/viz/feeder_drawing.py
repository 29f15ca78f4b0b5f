"""The drawing of any network that comes out largest in a frame."""

from collections import defaultdict, deque
from collections.abc import Mapping
from dataclasses import dataclass, replace

from vppsim.viz.tree import Plan, Point, Tree

# Each connected part's children by bus, and the bus that each link in them feeds.
Forest = tuple[list[dict[int, list[int]]], dict[int, int]]
_STARTS, _MOST_BUSES_SEARCHED, _MOST_CHOICES, _SHELF_GAP = 3, 150, 40, 26


@dataclass(frozen=True)
class Network:
    """`links` are the branches in the order of their table, and then any ties between buses."""

    buses: list[int]
    head: int
    links: list[tuple[int, int]]


@dataclass(frozen=True)
class FeederDrawing:
    """The centres of the buses, of their boxes and of the shelf, at full size.

    `feeds` has the bus that each link feeds. A link that is not there closes a loop.
    """

    width: float
    height: float
    buses: dict[int, Point]
    boxes: dict[int, Point]
    shelf: Point | None
    feeds: dict[int, int]

    def scale(self, frame: Point) -> float:
        """What it must shrink by to fit."""
        return min(frame[0] / self.width, frame[1] / self.height, 1)


def draw_feeder(
    network: Network,
    boxes: Mapping[int, Point],
    plans: list[Plan],
    frame: Point,
    shelf: Point | None = None,
) -> FeederDrawing:
    """Take the best plan, and on a small feeder move boxes and laterals while that helps.

    `boxes` are sizes by bus, and `shelf` is the size of a block to fit in anywhere.
    """
    # Of a mesh, breadth first gives many short laterals, and depth first a few long ones.
    forests = [_spanning_forest(network, deep=False)]
    if len(forests[0][1]) < len(network.links):
        forests.append(_spanning_forest(network, deep=True))
    found = [_search(network, forest, boxes, plans, frame, shelf) for forest in forests]
    return max(found, key=lambda pair: pair[0])[1]


def _search(
    network: Network,
    forest: Forest,
    boxes: Mapping[int, Point],
    plans: list[Plan],
    frame: Point,
    shelf: Point | None,
) -> tuple[float, FeederDrawing]:
    parts, feeds = forest
    loops = [ends for number, ends in enumerate(network.links) if number not in feeds]
    trees = [Tree(children, boxes) for children in parts]
    choices = [bus for tree in trees for bus in tree.choices()]

    def merit(plan: Plan) -> float:
        """Size comes first, then room between the buses, then little waste and short loops."""
        drawing = _draw(trees, plan, shelf, feeds)
        waste = drawing.width / frame[0] + drawing.height / frame[1]
        # A loop that changes rows has to cross what lies between them.
        rise = sum(abs(drawing.buses[a][1] - drawing.buses[b][1]) for a, b in loops)
        size = drawing.scale(frame) * (1 + min(plan.pitch, 64) / 500)
        return size * (1 - 0.02 * min(waste, 2)) / (1 + 0.05 * rise / drawing.height)

    def improve(plan: Plan) -> Plan:
        best, before = merit(plan), None
        while plan is not before:
            before = plan
            moves: list[tuple[float, dict[int, int]]] = [
                (other.pitch, {}) for other in plans if other.box_side == plan.box_side
            ]
            moves += [(0, {bus: side}) for bus in choices for side in (-1, 1)]
            for pitch, sides in moves:
                trial = replace(plan, pitch=pitch or plan.pitch, sides={**plan.sides, **sides})
                if trial != plan and (gain := merit(trial)) > best:
                    plan, best = trial, gain
        return plan

    starts = sorted(plans, key=merit, reverse=True)[:_STARTS]
    if len(network.buses) <= _MOST_BUSES_SEARCHED and len(choices) <= _MOST_CHOICES:
        starts = [improve(plan) for plan in starts]
    best = max(starts, key=merit)
    return merit(best), _draw(trees, best, shelf, feeds)


def _draw(
    trees: list[Tree], plan: Plan, shelf: Point | None, feeds: dict[int, int]
) -> FeederDrawing:
    """Parts that no link joins go one below the other."""
    parts = [tree.draw(plan) for tree in trees]
    centre = parts[0].tuck(*shelf, _SHELF_GAP) if shelf else None
    buses, boxes, top = {}, {}, 0.0
    for part in parts:
        top += part.extent(-1)
        buses.update({bus: (x, top + y) for bus, (x, y) in part.buses.items()})
        boxes.update({bus: (x, top + y) for bus, (x, y) in part.boxes.items()})
        top += part.extent(1) + plan.gap
    centre = centre and (centre[0], centre[1] + parts[0].extent(-1))
    return FeederDrawing(max(p.width for p in parts), top - plan.gap, buses, boxes, centre, feeds)


def _spanning_forest(network: Network, deep: bool) -> Forest:
    neighbours = defaultdict(list)
    for number, (a, b) in enumerate(network.links):
        neighbours[a].append((a, number, b))
        neighbours[b].append((b, number, a))
    parts, feeds, seen = [], {}, set()
    for root in [network.head, *network.buses]:
        if root in seen:
            continue
        seen.add(root)
        children: dict[int, list[int]] = {root: []}
        waiting = deque(neighbours[root])
        while waiting:
            parent, number, bus = waiting.pop() if deep else waiting.popleft()
            if bus not in seen:
                seen.add(bus)
                children[parent].append(bus)
                children[bus], feeds[number] = [], bus
                waiting.extend(neighbours[bus])
        parts.append(children)
    return parts, feeds
