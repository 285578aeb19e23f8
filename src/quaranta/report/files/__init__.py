"""Writing a result to a folder."""
