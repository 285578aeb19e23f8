"""Doses and transfers. docs/methods.md has the method."""
