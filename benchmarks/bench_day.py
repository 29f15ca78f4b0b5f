"""The default day as a whole command, and how fast the command answers."""

import statistics

from measure import show, typical, vppsim

if __name__ == "__main__":
    day = typical("default").cost
    show("default day, median of 3 after a warm-up", day.wall_s, "s", 30)
    show("default day, peak memory", day.peak_mb, "MB", 1000)
    help_s = statistics.median(vppsim("--help").wall_s for _ in range(5))
    show("--help, median of 5", help_s, "s", 1)
