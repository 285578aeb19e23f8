"""What a result says about itself, as typed models: one module for each kind of result.

An analysis fills in the description of its kind, which is stored as JSON in `attrs["about"]`.
A report reads it back with, for example, `FitDescription.of(result)`.

Stored results must go on opening, so never rename a field, and give each new one a default.
"""
