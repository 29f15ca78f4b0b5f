"""Every design, by its heading in a sweep file."""

from vppsim.sweep.designs import Cases, Design, Grid, LatinHypercube, Morris, Sobol
from vppsim.sweep.uncertainty import MonteCarlo, PointEstimate

DESIGNS: dict[str, type[Design]] = {
    design.kind: design
    for design in (Grid, Cases, LatinHypercube, Morris, Sobol, PointEstimate, MonteCarlo)
}
