"""Forecasts from past dates, scored against what followed."""
