"""Many runs of one scenario, on this machine or a Dask cluster, with their statistics."""

from vppsim.sweep.designs import Cases, Grid, LatinHypercube, Morris, Sobol
from vppsim.sweep.runner import run_sweep
from vppsim.sweep.saved import Sweep, load_sweep

__all__ = [
    "Cases",
    "Grid",
    "LatinHypercube",
    "Morris",
    "Sobol",
    "Sweep",
    "load_sweep",
    "run_sweep",
]
