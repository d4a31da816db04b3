"""Runs first in every Python process of the tests, and makes it quicker."""

import atexit
import gc
import os

import quick_reports
from patching import patch_on_import, replacing

# Importing and compiling make millions of objects that last. Searching them for cycles, as they are
# made and again at exit, would take a quarter of a short command's time.
gc.set_threshold(50_000)
atexit.register(gc.freeze)

if os.environ.get(quick_reports.SWITCH):
    replacements = quick_reports.REPLACEMENTS.items()
    patch_on_import({module: replacing(**values) for module, values in replacements})
