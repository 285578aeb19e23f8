"""The study file as text: YAML, positions in it, and limits on its size."""
