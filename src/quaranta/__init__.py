"""Compare lockdowns, travel restrictions and reopenings from one study file."""
