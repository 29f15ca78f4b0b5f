"""Each kind's icon, as strokes within 6 pixels of its centre, with y pointing down."""

import math

from vppsim.viz.tree import Point


def _stroke(points: str) -> list[Point]:
    return [(float(x), float(y)) for x, y in (point.split(",") for point in points.split())]


def _circle(x: float, y: float, radius: float) -> list[Point]:
    turns = (k * math.pi / 8 for k in range(17))
    return [(x + radius * math.cos(turn), y + radius * math.sin(turn)) for turn in turns]


def _ray(turn: float) -> list[Point]:
    return [(radius * math.cos(turn), radius * math.sin(turn)) for radius in (4.4, 6)]


ICONS: dict[str, list[list[Point]]] = {
    "grid": [_circle(-2.2, 0, 3.6), _circle(2.2, 0, 3.6)],
    "vpp": [_stroke("0,-4 5,4 -5,4 0,-4"), _circle(0, -4, 1), _circle(5, 4, 1), _circle(-5, 4, 1)],
    "charging_station": [_stroke("1.5,-6 -4,1 0,1 -1.5,6 4,-1 0,-1 1.5,-6")],
    "swap_station": [_stroke("-5,-2.5 5,-2.5 2,-5.5"), _stroke("5,2.5 -5,2.5 -2,5.5")],
    "wind": [_stroke("0,6 0,-6.2"), _stroke("-4.8,1.6 0,-1.2 4.8,1.6"), _circle(0, -1.2, 0.7)],
    "pv": [_circle(0, 0, 2.3), *(_ray(k * math.pi / 4) for k in range(8))],
    "thermal": [_stroke("-5,5 -5,-5 -2,-5 -2,1 1.5,-1.5 1.5,1 5,-1.5 5,5 -5,5")],
    "storage": [
        _stroke("-6,-3.5 4,-3.5 4,3.5 -6,3.5 -6,-3.5"),
        *(_stroke(f"{x},-1 {x},1") for x in (-3, 0, 6)),
    ],
}
