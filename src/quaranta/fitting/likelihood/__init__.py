"""How well a set of parameter values explains the data."""
