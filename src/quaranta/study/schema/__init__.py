"""The keys of a study file, a module for each section.

The docstring under a key becomes its description in the JSON Schema.
"""
