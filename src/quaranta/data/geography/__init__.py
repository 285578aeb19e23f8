"""Regions: their populations, levels and outlines."""
