"""Find the dependence structure of a table, as a truncated vine copula.

`fit` selects a sequence of cherry trees and their pair copulas, and returns a `Fit`, which
answers questions about independence, simulates and exports. The package `graphstore` keeps
fits in a graph database. The names in `__all__` are the public interface.
"""

from ._support.rows import Rows
from ._support.version import VERSION as __version__
from .api import fit, information, read_vine
from .diagnostics.result import Diagnosis
from .ensemble import Ensemble
from .errors import TruncOptError, TruncOptWarning
from .margins.fitted import FittedMargin
from .markov.independence import Evidence, Independence, Independences
from .model import Fit
from .provenance import Dataset, Origin
from .settings import Settings
from .simulation.answers import Probability, Risk
from .structure import Cluster, Level, Levels, PairCopula, Separator
from .vine.mbicv import LevelSummary

__all__ = [
    "Cluster",
    "Dataset",
    "Diagnosis",
    "Ensemble",
    "Evidence",
    "Fit",
    "FittedMargin",
    "Independence",
    "Independences",
    "Level",
    "LevelSummary",
    "Levels",
    "Origin",
    "PairCopula",
    "Probability",
    "Risk",
    "Rows",
    "Separator",
    "Settings",
    "TruncOptError",
    "TruncOptWarning",
    "__version__",
    "fit",
    "information",
    "read_vine",
]
