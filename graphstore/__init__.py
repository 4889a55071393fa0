"""Keep fitted vines as graphs, in embedded Ladybug or in Neo4j, and ask questions across them.

`open` returns a `Store`. The other names in `__all__` are the types that its methods return.
"""

from truncopt.markov.difference import Difference

from .analysis.comparison import Comparison
from .analysis.one_run import Details, VineMatrix
from .analysis.score import Scored
from .analysis.stability import Stability
from .analysis.track import Track
from .persistence.batching import BatchRuns
from .persistence.checking import Problems
from .persistence.transfer import Transferred
from .records import Run, Score
from .store import Store, open

__all__ = [
    "BatchRuns",
    "Comparison",
    "Details",
    "Difference",
    "Problems",
    "Run",
    "Score",
    "Scored",
    "Stability",
    "Store",
    "Track",
    "Transferred",
    "VineMatrix",
    "open",
]
