"""The global search for the best arrangement."""
