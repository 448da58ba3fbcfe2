"""Maps from measurements that a lab could only bound."""

from .errors import Cancelled, GeocensError, GeocensWarning
from .version import __version__

__all__ = ["Cancelled", "GeocensError", "GeocensWarning", "__version__"]
