"""What the model gives for an observation: its `matches`, added up over cells, and delayed."""
