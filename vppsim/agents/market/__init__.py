"""The market operator and its desks."""
