"""Wall files: one small reader for each kind."""
