"""Intervals and draws around the best fit."""
