"""Which sliders a study gets, what each moves, and how far."""
