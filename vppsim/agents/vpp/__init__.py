"""The virtual power plant, its plant and its desks."""
