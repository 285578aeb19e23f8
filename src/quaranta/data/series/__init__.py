"""Surveillance series: reading, cleaning, and lining up with a study."""
