"""All that touches Numba and LLVM.

Numba is slow to import, so only `translate` and the two `_types` modules import it, and they are
imported only when there is something to compile.
"""
