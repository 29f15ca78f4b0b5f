"""The default day's replay page and GIF, each as a whole command."""

import statistics
import tempfile
from pathlib import Path

from measure import show, vppsim

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        run, page, gif = (Path(folder, name) for name in ("run", "day.html", "day.gif"))
        vppsim("run", "default", "--out", run)
        views = [vppsim("view", run, "-o", page).wall_s for _ in range(3)]
        show("default day, writing the page, median of 3", statistics.median(views), "s", 5)
        show("default day, size of the page", page.stat().st_size / 1e6, "MB", 5)
        show("default day, writing the GIF", vppsim("animate", run, "-o", gif).wall_s, "s", 60)
        show("default day, size of the GIF", gif.stat().st_size / 1e6, "MB", 2)
