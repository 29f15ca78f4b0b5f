"""Pictures of saved runs."""
