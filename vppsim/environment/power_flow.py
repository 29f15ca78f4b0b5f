"""The local plant: pandapower's AC power flow."""

import copy
import warnings

import numpy as np
import pandapower as pp

from vppsim.arrays import Floats, Ints
from vppsim.data.feeders import Feeder
from vppsim.environment.plant import Branch, Measurement, Topology
from vppsim.environment.wiring import closed_rows

_ONLY_LOADS_CHANGE = {"bus_pq": True, "trafo": False, "gen": False}
# Below this size, compiling pandapower's Numba kernels takes longer than they save in a day.
_NUMBA_FROM_BUSES = 1000
# pandapower's table, its two ends, and the side on which flows are read.
_BRANCHES = (("line", "from_bus", "to_bus", "from"), ("trafo", "hv_bus", "lv_bus", "hv"))
_LOSSES = dict.fromkeys(("line", "trafo", "trafo3w", "impedance"), "pl_mw") | {"shunt": "p_mw"}


class PowerFlowPlant:
    """Reuses the last solution's matrices, and solves from cold after any failure."""

    def __init__(self, feeder: Feeder, slack_vm_pu: float) -> None:
        self._net = net = copy.deepcopy(feeder.net)
        net.ext_grid["vm_pu"] = slack_vm_pu
        pp.create_loads(net, list(feeder.buses), p_mw=0.0, q_mvar=0.0)
        self._bus_rows = net.bus.index.get_indexer(feeder.buses)
        self._branch_rows = _live_rows(feeder)
        self.topology = layout(feeder)[0]
        self._warm = False

    def apply(self, time_s: int, p_kw: Floats, q_kvar: Floats) -> Measurement:
        """Solve the power flow for these loads."""
        net = self._net
        net.load["p_mw"], net.load["q_mvar"] = p_kw / 1000, q_kvar / 1000
        self._warm = (self._warm and self._solve(recycle=True)) or self._solve(recycle=False)
        if not self._warm:
            return Measurement.failed(self.topology)
        losses_mw = [
            net[f"res_{kind}"][key].sum() for kind, key in _LOSSES.items() if len(net[kind])
        ]
        return Measurement(
            converged=True,
            import_kw=1000 * float(net.res_ext_grid.p_mw.sum()),
            loss_kw=1000 * float(sum(losses_mw)),
            vm_pu=net.res_bus.vm_pu.to_numpy()[self._bus_rows],
            flow_kw=1000 * self._by_branch("p_{}_mw"),
            flow_kvar=1000 * self._by_branch("q_{}_mvar"),
            loading_pct=self._by_branch("loading_percent"),
        )

    def close(self) -> None:
        """It holds nothing outside this process."""

    def _solve(self, recycle: bool) -> bool:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # a diverging iteration overflows on its way
                pp.runpp(
                    self._net,
                    numba=len(self._bus_rows) >= _NUMBA_FROM_BUSES,
                    lightsim2grid=False,
                    max_iteration=30,
                    recycle=_ONLY_LOADS_CHANGE if recycle else None,
                )
        except pp.LoadflowNotConverged:
            return False
        return bool(self._net.converged)

    def _by_branch(self, column: str) -> Floats:
        parts = [
            self._net[f"res_{kind}"][column.format(side)].to_numpy()[rows]
            for kind, _, _, side in _BRANCHES
            if len(rows := self._branch_rows[kind])
        ]
        return np.concatenate([np.empty(0), *parts])


def layout(feeder: Feeder) -> tuple[Topology, Floats]:
    """The feeder's topology, and each branch's series impedance per unit on 1 MVA."""
    net, rows = feeder.net, _live_rows(feeder)
    branches = tuple(
        Branch(kind, int(a), int(b))
        for kind, start, end, _ in _BRANCHES
        for a, b in net[kind][[start, end]].to_numpy()[rows[kind]]
    )
    line, trafo = net.line.iloc[rows["line"]], net.trafo.iloc[rows["trafo"]]
    line_ohm = np.hypot(line.r_ohm_per_km, line.x_ohm_per_km) * line.length_km / line.parallel
    impedance_pu = [
        line_ohm.to_numpy(float) / net.bus.vn_kv[line.from_bus].to_numpy(float) ** 2,
        (trafo.vk_percent / 100 / trafo.sn_mva / trafo.parallel).to_numpy(float),
    ]
    return Topology(feeder.buses, feeder.slack_bus, branches), np.concatenate(impedance_pu)


def _live_rows(feeder: Feeder) -> dict[str, Ints]:
    return {kind: closed_rows(feeder, kind, start, end) for kind, start, end, _ in _BRANCHES}


def sensitivities(feeder: Feeder, slack_vm_pu: float, buses: list[int]) -> tuple[Floats, Floats]:
    """How each voltage and each flow (rows) answer one more kW at each of `buses` (columns).

    They are measured on the unloaded feeder, so they hold for any topology.
    """
    plant = PowerFlowPlant(feeder, slack_vm_pu)
    idle = np.zeros(len(feeder.buses))
    base = plant.apply(0, idle, idle)
    probes = {
        bus: plant.apply(0, np.equal(feeder.buses, bus).astype(float), idle) for bus in set(buses)
    }
    return (
        np.column_stack([probes[bus].vm_pu - base.vm_pu for bus in buses]),
        np.column_stack([probes[bus].flow_kw - base.flow_kw for bus in buses]),
    )
