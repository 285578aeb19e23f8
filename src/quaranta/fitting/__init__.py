"""Estimating a study's parameters from data."""
