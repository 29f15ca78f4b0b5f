"""Case 3A of the technical VPPs as a whole command. The paper reports 123 s with CPLEX."""

from measure import show, simulate

if __name__ == "__main__":
    for solver in ("highs", "cbc"):
        day = simulate("tvpp-trading", f"solver={solver}").cost
        show(f"case 3A's day, {solver}", day.wall_s, "s", 45)
        show(f"case 3A's day, {solver}, CPU time", day.cpu_s, "s")
        show(f"case 3A's day, {solver}, peak memory", day.peak_mb, "MB", 2000)
