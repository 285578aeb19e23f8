"""`quaranta.optimize`: the search for a policy, and the checks of what it finds."""
