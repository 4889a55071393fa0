"""Tables in, truncated vine structures out. The names in `__all__` are the public interface."""

from ._support.version import VERSION as __version__
from .api import fit, information, read_vine
from .errors import TruncOptError, TruncOptWarning
from .model import Fit
from .structure import Cluster, Level, PairCopula, Separator

__all__ = [
    "Cluster",
    "Fit",
    "Level",
    "PairCopula",
    "Separator",
    "TruncOptError",
    "TruncOptWarning",
    "__version__",
    "fit",
    "information",
    "read_vine",
]
