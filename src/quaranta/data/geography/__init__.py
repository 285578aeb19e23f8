"""Regions: their populations, levels, values and outlines."""
