"""Dates, numbers, labels and ages in the ways that people write them."""
