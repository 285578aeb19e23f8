"""The papers' claims and figures."""
