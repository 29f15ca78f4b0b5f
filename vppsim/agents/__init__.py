"""The agents, one file each. They carry out decisions; strategies make them."""
