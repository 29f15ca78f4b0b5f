"""Strategies, one file a family. Any class here with its own `name` can be picked by it."""
