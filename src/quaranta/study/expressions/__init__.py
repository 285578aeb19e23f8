"""Expressions: their trees, parsing and evaluation."""
