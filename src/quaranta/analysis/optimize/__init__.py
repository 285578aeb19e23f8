"""Choosing a study's decisions: the search, and the checks of what it finds."""

from quaranta.analysis.optimizing.verb import optimize

__all__ = ["optimize"]
