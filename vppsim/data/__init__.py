"""Readers of users' files, and the built-in feeders and profiles."""
