"""Files as people save them, turned into clean labelled tables."""
