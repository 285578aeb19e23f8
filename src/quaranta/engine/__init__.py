"""A study and a matrix of parameter values, turned into trajectories, events and outcomes."""
