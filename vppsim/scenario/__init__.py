"""The typed scenario schema, YAML loading, overrides and the bundled scenarios."""
