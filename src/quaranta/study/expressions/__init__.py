"""Expressions: parsing, checking names, and evaluating."""
