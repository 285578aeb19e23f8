"""The compiled code that every model shares. It sees numbers only, laid out by `frame`."""
