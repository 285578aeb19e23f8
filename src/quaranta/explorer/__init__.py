"""A local page on which sliders redraw a study."""
