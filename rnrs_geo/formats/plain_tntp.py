"""Read TNTP files that have no fault with NumPy alone, since importing pandas takes far longer.

For any other file these functions return None. `formats.tntp` then reads it, or says what is wrong.
"""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rnrs_geo.common.arrays import Floats, Ints

TOTAL_TOLERANCE = 1e-4
"""How far the trips may add up from their stated total, which is rounded."""

_LINK_VALUES = 10


class PlainLinks(NamedTuple):
    """The links in the file's order."""

    tail: Ints
    head: Ints
    capacity: Floats
    time: Floats
    alpha: Floats
    beta: Floats
    zones: int
    first_thru_node: int


def read_plain_links(path: Path) -> PlainLinks | None:
    """Return a network whose rows are all complete, and as many as it states."""
    try:
        stated, body = _sections(path)
        rows = np.loadtxt(body.replace(";", " ").splitlines() or ["none"], ndmin=2)
        shape = int(stated["NUMBER OF LINKS"]), _LINK_VALUES
        nodes, zones = int(stated["NUMBER OF NODES"]), int(stated["NUMBER OF ZONES"])
        first_thru_node = int(stated["FIRST THRU NODE"])
    except (OSError, ValueError, KeyError):
        return None
    if rows.shape != shape or body.count(";") != len(rows) or not _are_amounts(rows):
        return None
    tail, head, capacity, _, time, alpha, beta = rows.T[:7]
    ends = np.r_[tail, head]
    if (ends % 1).any() or not 1 <= ends.min() <= ends.max() <= nodes or not capacity.all():
        return None
    return PlainLinks(
        tail.astype(np.int64),
        head.astype(np.int64),
        capacity,
        time,
        alpha,
        beta,
        zones,
        first_thru_node,
    )


def read_plain_trips(path: Path, zones: int) -> Floats | None:
    """Return the trips by origin and destination, if they add up to the stated total."""
    table = np.zeros((zones, zones))
    try:
        stated, body = _sections(path)
        total, (before, *blocks) = float(stated["TOTAL OD FLOW"]), body.split("Origin")
        for block in blocks:
            origin, *words = block.replace(":", " ").replace(";", " ").split()
            row, columns = int(origin) - 1, np.array(words[::2], np.int64) - 1
            trips = np.array(words[1::2], float)
            is_complete = block.count(":") == block.count(";") == len(columns) == len(trips)
            if not is_complete or columns.min(initial=row) < 0 or not _are_amounts(trips):
                return None
            np.add.at(table[row], columns, trips)
    except (OSError, ValueError, KeyError, IndexError, OverflowError):
        return None
    is_whole = not before.strip() and abs(table.sum() - total) <= TOTAL_TOLERANCE * total
    return table if is_whole else None


def _sections(path: Path) -> tuple[dict[str, str], str]:
    """Return the metadata, and the text below it without comments."""
    header, body = path.read_text("ascii").split("<END OF METADATA>")
    return dict(re.findall(r"<([^>]*)>(.*)", header)), re.sub("~.*", "", body).strip()


def _are_amounts(values: Floats) -> bool:
    return bool((np.isfinite(values) & (values >= 0)).all())
