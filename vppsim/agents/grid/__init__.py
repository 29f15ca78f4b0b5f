"""The grid agent and its network desk."""
