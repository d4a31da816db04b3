"""Runs first in every Python process of the tests, and spares it most garbage collection.

Importing and compiling make millions of objects that last. Searching them for cycles, as they are
made and again at exit, would take a quarter of a short command's time.
"""

import atexit
import gc

gc.set_threshold(50_000)
atexit.register(gc.freeze)
