"""A model's C constants and working memory as they are collected. `csrc/nf_stages.h` says what each field means."""

from typing import NamedTuple

from neurofix.firmware.c_text import Definitions, fields
from neurofix.firmware.lane_tables import lane_tables
from neurofix.fixedpoint.model import IntegerModel

BLOCK = 32
"""NF_BLOCK."""
CLOCK_WORDS = 2
"""NF_CLOCK_WORDS."""
POLYNOMIAL_PRODUCTS = 16
"""About what a logarithm or an exponential costs."""
_MANY_CHANNELS = 16
"""NF_MANY_CHANNELS."""


def words(narrow: int) -> int:
    """64-bit words that hold so many 32-bit values."""
    return (narrow + 1) // 2


class Kernel(NamedTuple):
    """A transform or a scorer, as C expressions."""

    function: str
    settings: str
    """A pointer to whatever that function expects."""


class Collection(NamedTuple):
    """How an extractor gets its sums from the feature engine."""

    function: str
    running: int
    """The offset in its state to which they go at a window's end."""
    snapshot_words: int = 0
    """What each open window keeps only for the engine's sake."""


class Extraction(NamedTuple):
    """An extractor: its two functions and its settings as C expressions, and its memory in 64-bit words."""

    feed: str
    finish: str
    settings: str
    state_words: int
    snapshot_words: int
    """Kept for each open window."""
    collection: Collection | None = None
    """Only for a kind that the feature engine can serve."""


class Tables:
    """`scratch`, `history` and `snapshot` count the 64-bit words that the stages have asked for so far."""

    def __init__(self, model: IntegerModel) -> None:
        self.model, self.c = model, Definitions()
        self.scratch = words(len(model.channels) * (BLOCK + 8 * (len(model.channels) > _MANY_CHANNELS)))
        self.history = self.snapshot = 0

    def need_scratch(self, *sizes: int) -> None:
        """Every stage shares the scratch memory, so it is as large as the largest need."""
        self.scratch = max(self.scratch, *sizes)

    def lanes(self) -> dict[str, object]:
        return lane_tables(self.model, self.c)

    def nodes(self) -> str:
        least_leads, nodes = self.c.array("int64_t", "least_leads", self.model.least_leads), []
        for n, node in enumerate(self.model.nodes):
            entry = {"choose": "nf_sign" if node.n_scores == 1 else f"nf_{node.rule}"}
            if self.model.least_leads:
                entry = {"choose": f"nf_clear_{node.rule}", "least_lead": f"{least_leads} + {node.first_score}"}
            nodes.append(
                fields(
                    **entry,
                    tie=f"NF_TIE_{node.tie.upper()}",
                    outcomes=len(node.outcomes),
                    first_score=node.first_score,
                    outcome=self.c.indices(f"node{n}_outcomes", node.outcomes),
                )
            )
        return self.c.array("nf_node", "nodes", nodes)
