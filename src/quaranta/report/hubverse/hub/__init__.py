"""Writing what one hub's configuration asks for.

`config` reads the hub, and `dates` finds the round and the days that its horizons mean. `matching`
pairs our names with the hub's, `predictions` and `units` give each target's values, and `outputs`
turns them into the hub's output types. `submission` joins these into a table, which `validation`
checks against the configuration alone. `rounds` does so for each round, and `metadata` drafts the
description of the model.
"""
