"""Finding the best fit."""
