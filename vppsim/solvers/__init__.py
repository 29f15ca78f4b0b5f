"""The mathematics: arrays in, frozen results out. No agents, clock or files."""
