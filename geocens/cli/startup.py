"""Importing the libraries, which is much of a short run."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_ALLOCATIONS_PER_COLLECTION = 20_000


@contextmanager
def importing() -> Iterator[None]:
    """Tune the process for the imports in this block, unless it is another program's and has them already."""
    if "numpy" in sys.modules:
        yield
        return
    # geocens never uses BLAS's threads, and they would start by spinning on the other cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()  # what the imports make lasts, so it need never be searched for garbage
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
        gc.enable()
        atexit.register(gc.freeze)
