"""Reading any file as a table of named columns."""
