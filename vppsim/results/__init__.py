"""The run folder: recording, saving, loading, metrics and the audit."""
