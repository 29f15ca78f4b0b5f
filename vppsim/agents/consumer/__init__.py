"""The consumer, and the groups from which consumers are made."""
