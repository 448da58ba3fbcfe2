"""The calls into the library. Jobs take and return plain values, and run in the worker's thread.

The build rewrites each ``from geocens`` here to the copy of the library inside the plugin.
"""

import warnings

from geocens.errors import GeocensError, GeocensWarning

__all__ = ["GeocensError", "mute_warnings"]


def mute_warnings() -> None:
    """Jobs hand cautions back as lists. QGIS would log them again, as Python warnings with tracebacks."""
    warnings.filterwarnings("ignore", category=GeocensWarning)
