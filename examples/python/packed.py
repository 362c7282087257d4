"""Reads packed frames into numpy arrays, with no loop over their rows."""

import collections
import dataclasses
from typing import Any, Dict, Optional, OrderedDict

import numpy as np
from numpy.typing import NDArray

from connection import Message

VERSION = 1
# The service relies on a reader to keep this many of each underlying's layouts: those used most recently.
MAX_LAYOUTS = 16

NUMBERS = (
    "price", "delta", "gamma", "vega", "theta", "rho", "yield_rho", "vol", "rate", "yield", "years",
    "iv_bid", "iv_ask", "iv", "bid", "ask", "vanna", "volga", "charm", "smile_delta",
)
METHODS = np.array(["", "european", "fp-b", "fp-b-prime", "tr-bdf2", "deterministic"], dtype=object)
STATUSES = np.array(["ok", "stale", "waiting", "expired", "error"], dtype=object)

# These hold Python strings. numpy's own pad every entry to the longest, and drop trailing NULs.
Texts = NDArray[np.object_]


@dataclasses.dataclass(frozen=True)
class Quotes:
    """The columns of one frame, each with an entry for each id. What does not exist is NaN or ""."""

    id: Texts
    numbers: Dict[str, NDArray[np.float64]]  # only those that were sent
    method: Texts
    status: Texts
    reason: Texts
    exercise: NDArray[np.bool_]


class Unpacker:
    """Remembers the ids of one underlying. Give it every frame, even one that a snapshot has overtaken."""

    def __init__(self) -> None:
        self._layouts: OrderedDict[int, Texts] = collections.OrderedDict()

    def unpack(self, frame: Message) -> Optional[Quotes]:
        """Returns None if the frame's ids are unknown. The frame then counts as missed."""
        if "version" not in frame:
            raise ValueError("the frame is not packed; see the service's setting frames")
        if frame["version"] != VERSION:
            raise ValueError(f"packed frame has version {frame['version']}, and this reader knows only {VERSION}")
        ids = self._ids(frame)
        if ids is None:
            return None

        def column(name: str, dtype: str) -> NDArray[Any]:
            # One entry stands for every row. Any other wrong length raises ValueError.
            return np.broadcast_to(np.frombuffer(frame[name], dtype), rows)

        rows = len(ids)
        reasons = np.array(frame.get("reasons", [""]), dtype=object)
        return Quotes(
            id=ids,
            numbers={name: without_infinities(column(name, "<f8")) for name in NUMBERS if name in frame},
            method=METHODS[column("method", "u1")],
            status=STATUSES[column("status", "u1")],
            reason=reasons[column("reason", "<u4") if "reason" in frame else np.zeros(rows, int)],
            exercise=column("exercise", "?") if "exercise" in frame else np.zeros(rows, bool),
        )

    def _ids(self, frame: Message) -> Optional[Texts]:
        layout = frame["layout"]
        if "id" in frame:
            self._layouts[layout] = np.array(frame["id"], dtype=object)
            self._layouts[layout].flags.writeable = False  # later frames share it
        if layout not in self._layouts:
            return None
        self._layouts.move_to_end(layout)
        if len(self._layouts) > MAX_LAYOUTS:
            self._layouts.popitem(last=False)
        return self._layouts[layout]


def without_infinities(numbers: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.where(np.isfinite(numbers), numbers, np.nan)
