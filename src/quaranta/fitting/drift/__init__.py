"""Fits with many unknowns that the priors tie together: drifting and pooled parameters.

The method is Laplace's approximation. docs/drift.md describes it.
"""
