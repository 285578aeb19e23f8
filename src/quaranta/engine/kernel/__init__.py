"""The compiled code that every model shares. It sees only the numbers of `workspace.py`."""
