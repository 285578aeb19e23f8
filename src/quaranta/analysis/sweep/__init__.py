"""`quaranta.sweep`: outcomes over a grid of values."""
