"""The study file, turned into a checked and resolved study."""
