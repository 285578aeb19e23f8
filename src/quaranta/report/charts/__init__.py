"""Charts, each built as a plain Vega-Lite spec, which is much quicker than through Altair."""
