"""Rules and due payments for the feeder."""

from vppsim.results.audit.findings import Findings, agree, by
from vppsim.results.audit.lookups import Payments, payments
from vppsim.results.run import Run
from vppsim.results.tables import GRID, MARKET

# The power flow stops at a mismatch of 1e-5 kW a bus.
_FLOW_TOLERANCE_KW = 0.01


def feeder_balances(run: Run) -> Findings:
    """Buses draw what their meters show, and the import covers them and the losses."""
    power, buses, grid = run.power, run.buses, run.grid[run.grid.converged]
    metered = by(power, power.p_kw, "time", "bus")
    on_bus = power.agent.groupby(power.bus).unique()

    def name(bus: float) -> str:
        return f"bus {bus} ({', '.join(on_bus.get(bus, ['no asset'])[:5])})"

    saved, due = (s.rename(name, level=1) for s in (by(buses, buses.p_kw, "time", "bus"), metered))
    yield from agree("a bus draws the sum of its meters, in kW", saved, due)
    drawn = by(power, power.p_kw, "time").reindex(grid.time) + by(grid, grid.loss_kw, "time")
    imported = by(grid, grid.import_kw, "time")
    yield from agree("import is meters plus losses, in kW", imported, drawn, _FLOW_TOLERANCE_KW)


def curtailment_is_metered(run: Run) -> Findings:
    """A response is the move from the baseline towards zero, up to the request."""
    asked = run.curtailments.merge(run.power, "left", on=["time", "agent"])
    moved = (asked.baseline_kw - asked.p_kw).where(
        asked.baseline_kw > 0, asked.p_kw - asked.baseline_kw
    )
    yield from agree(
        "a response to curtailment follows the meter, in kW",
        by(asked, asked.delivered_kw, "time", "agent"),
        by(asked, moved.clip(0, asked.requested_kw), "time", "agent"),
    )


def _grid(run: Run) -> Payments:
    rows = run.grid[run.grid.converged].merge(run.prices)
    rows["kwh"] = rows.loss_kw * run.step_hours
    rows["cost"] = rows.kwh * rows.day_ahead_per_mwh / 1000
    yield payments(rows.time, GRID, MARKET, "losses", rows.cost, rows.kwh)
    if run.scenario["market"]["losses_paid_by"] == "vpps":
        power = run.power.merge(run.agents[["agent", "vpp"]])
        use = power.p_kw.abs().groupby([power.time, power.vpp]).sum()
        share = (use / use.groupby("time").transform("sum")).fillna(0).rename("share")
        rows = rows.merge(share.reset_index())
        yield payments(rows.time, rows.vpp, GRID, "loss_share", rows.cost * rows.share)
    cuts = run.curtailments.merge(run.agents[["agent", "party"]])
    due = cuts.delivered_kw * run.step_hours * run.scenario["grid"]["compensation_per_kwh"]
    yield payments(cuts.time, GRID, cuts.party, "curtailment", due)


RULES = (feeder_balances, curtailment_is_metered)
PAYMENTS = (_grid,)
