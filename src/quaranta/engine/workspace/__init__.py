"""Filling in a kernel's workspace for a chunk of runs."""
