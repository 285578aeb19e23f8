"""R0, R(t) and growth rates."""
