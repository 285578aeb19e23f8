"""The `observations` section: data, lined up with what the model gives for them."""
