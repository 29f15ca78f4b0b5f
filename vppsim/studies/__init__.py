"""Calculations of the bundled studies that stand apart from a run, for experiments to call."""
