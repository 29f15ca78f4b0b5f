"""A feeder as planners know it: plain arrays, taken from its pandapower tables."""

import copy
from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from vppsim.arrays import Bools, Ints
from vppsim.data.feeders import Feeder
from vppsim.errors import InputError
from vppsim.solvers.network.radial import NotRadial, Radial, Wiring


def radial_model(feeder: Feeder | None, head_vm_pu: float) -> Radial:
    """The feeder as its source has it switched. Its links are lines, transformers, switches."""
    wiring = _wiring(feeder, head_vm_pu) if feeder else _single_bus(head_vm_pu)
    try:
        return Radial(wiring, wiring.closed)
    except NotRadial as fault:
        assert feeder
        buses = bus_ranges(fault.buses)
        problem = (
            f"is meshed: it has a loop through buses {buses}. Open a line on that loop"
            if fault.looped
            else f"supplies buses {buses} through a three-winding transformer or an impedance "
            "element. Model that with lines and two-winding transformers"
        )
        raise InputError(
            f"grid.network: areas, technical strategies and reconfiguration need a radial feeder, "
            f"and {feeder.name} {problem}."
        ) from None


def switched(feeder: Feeder, closed: Bools) -> Feeder:
    """A copy of the feeder with these links of its radial model closed, and other lines open."""
    net, lines = copy.deepcopy(feeder.net), _within(feeder, "line", "from_bus", "to_bus").index
    net.line.loc[lines, "in_service"] = closed[: len(lines)]
    net.switch.loc[(net.switch.et == "l") & net.switch.element.isin(lines), "closed"] = True
    return replace(feeder, net=net)


def closed_rows(feeder: Feeder, kind: str, one_end: str, other_end: str) -> Ints:
    """Where the lines or transformers that carry power stand in pandapower's table of them."""
    table = _within(feeder, kind, one_end, other_end)
    return feeder.net[kind].index.get_indexer(table.index[_closed(feeder, table, kind[0])])


def bus_ranges(buses: Iterable[int]) -> str:
    """Bus numbers as a scenario writes them, such as `2-18, 23`."""
    runs = groupby(enumerate(sorted(set(buses))), lambda pair: pair[1] - pair[0])
    spans = [[bus for _, bus in run] for _, run in runs]
    return ", ".join(f"{span[0]}-{span[-1]}" if span[1:] else str(span[0]) for span in spans)


def _single_bus(head_vm_pu: float) -> Wiring:
    none, no, nil = np.empty(0), np.empty(0, dtype=bool), np.empty(0, complex)
    ends, shunt_kva = np.empty((0, 2), dtype=np.int64), np.zeros(1, complex)
    return Wiring(np.array([1]), 0, head_vm_pu, ends, nil, none, none, nil, shunt_kva, no, no)


def _wiring(feeder: Feeder, head_vm_pu: float) -> Wiring:
    buses, parts = np.array(feeder.buses), [_lines(feeder), _trafos(feeder), _switches(feeder)]
    first, second, impedance, ratio, rating_kva, idle_kva, closed, switchable = (
        np.concatenate(column)
        for column in zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)
    )
    shunt = _within(feeder, "shunt", "bus", "bus")
    size = shunt.step * shunt.in_service * (_kv(feeder, shunt.bus) / shunt.vn_kv) ** 2
    shunt_kva = np.zeros(len(buses), complex)
    drawn_kva = (1e3 * size * (shunt.p_mw + 1j * shunt.q_mvar)).to_numpy(complex)
    np.add.at(shunt_kva, np.searchsorted(buses, shunt.bus), drawn_kva)
    return Wiring(
        buses=buses,
        head=feeder.buses.index(feeder.slack_bus),
        head_vm_pu=head_vm_pu,
        ends=np.searchsorted(buses, np.column_stack([first, second])),
        impedance=impedance.astype(complex),
        ratio=ratio.astype(float),
        rating_kva=rating_kva.astype(float),
        idle_kva=idle_kva.astype(complex),
        shunt_kva=shunt_kva,
        closed=closed.astype(bool),
        switchable=switchable.astype(bool),
    )


def _lines(feeder: Feeder) -> tuple[Any, ...]:
    line = _within(feeder, "line", "from_bus", "to_bus")
    kv, km = _kv(feeder, line.to_bus), line.length_km
    ohm = (line.r_ohm_per_km + 1j * line.x_ohm_per_km) * km / line.parallel
    siemens_per_km = 1e-6 * line.g_us_per_km - 2e-9j * np.pi * feeder.net.f_hz * line.c_nf_per_km
    idle_kva = 1e3 * kv**2 * siemens_per_km * km * line.parallel
    rating_kva = 1e3 * np.sqrt(3) * kv * line.max_i_ka * line.df * line.parallel
    closed, impedance = _closed(feeder, line, "l"), ohm / (1e3 * kv**2)
    return line.from_bus, line.to_bus, impedance, 1, rating_kva, idle_kva, closed, True


def _trafos(feeder: Feeder) -> tuple[Any, ...]:
    trafo = _within(feeder, "trafo", "hv_bus", "lv_bus")
    steps = (trafo.tap_pos - trafo.tap_neutral) * trafo.tap_step_percent
    tap = 1 + steps.astype(float).fillna(0) / 100 * trafo.tap_changer_type.notna()
    high = trafo.vn_hv_kv * tap.where(trafo.tap_side == "hv", 1) / _kv(feeder, trafo.hv_bus)
    low = trafo.vn_lv_kv * tap.where(trafo.tap_side == "lv", 1) / _kv(feeder, trafo.lv_bus)
    rated_kva = 1e3 * trafo.sn_mva * trafo.parallel
    percent = trafo.vkr_percent + 1j * np.sqrt(trafo.vk_percent**2 - trafo.vkr_percent**2)
    core_kw = trafo.pfe_kw * trafo.parallel
    core_kvar = np.sqrt(((trafo.i0_percent / 100 * rated_kva) ** 2 - core_kw**2).clip(lower=0))
    impedance, idle_kva = percent / 100 / rated_kva * low**2, core_kw + 1j * core_kvar
    ends, closed = (trafo.hv_bus, trafo.lv_bus), _closed(feeder, trafo, "t")
    return *ends, impedance, low / high, rated_kva * trafo.df, idle_kva, closed, False


def _switches(feeder: Feeder) -> tuple[Any, ...]:
    switch = _within(feeder, "switch", "bus", "element")
    switch = switch[(switch.et == "b") & switch.closed.astype(bool)]
    return switch.bus, switch.element, 0, 1, np.inf, 0, True, False


def _within(feeder: Feeder, kind: str, one_end: str, other_end: str) -> Any:
    table = feeder.net[kind]
    return table[table[one_end].isin(feeder.buses) & table[other_end].isin(feeder.buses)]


def _closed(feeder: Feeder, table: Any, letter: str) -> Any:
    switch = feeder.net.switch
    opened = switch.element[(switch.et == letter) & ~switch.closed.astype(bool)]
    return table.in_service & ~table.index.isin(opened)


def _kv(feeder: Feeder, buses: Any) -> Any:
    return feeder.net.bus.vn_kv[buses].to_numpy()
