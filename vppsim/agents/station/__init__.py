"""The charging station, its desks, and the books of stays."""
