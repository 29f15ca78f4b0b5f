"""A PV module's output from irradiance and temperature: equation (1) of Harsh et al."""

import numpy as np

from vppsim.arrays import Floats
from vppsim.scenario.inputs import PVModule


def output_share(module: PVModule, irradiance_kw_per_m2: Floats) -> Floats:
    """Output over the rating. The fill factor times V_OC·I_SC is the power at the maximum point."""
    cell_c = module.ambient_c + irradiance_kw_per_m2 * (module.nominal_cell_c - 20) / 0.8
    voltage = module.mpp_volts * (1 - module.voltage_pct_per_c / 100 * (cell_c - 25))
    current = module.mpp_amps * (1 + module.current_pct_per_c / 100 * (cell_c - 25))
    return np.maximum(irradiance_kw_per_m2 * voltage * current / module.rated_w, 0)
