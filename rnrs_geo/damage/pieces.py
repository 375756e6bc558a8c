"""Which pieces of split links each site damages."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from rnrs_geo.common.arrays import Floats, Ints, matches
from rnrs_geo.damage.linear_referencing import TOUCH_METRES, Linework
from rnrs_geo.damage.model import Damage
from rnrs_geo.network.model import Network
from rnrs_geo.network.splitting import SplitLinks


class Overlaps(NamedTuple):
    """Each row of `Damage.links` with each piece of its link and each of the site's stretches."""

    row: Ints
    piece: Ints
    metres: Floats  # below 0 if the stretch and the piece lie apart
    line_metres: Floats


def overlaps(network: Network, damage: Damage, split: SplitLinks) -> Overlaps:
    """Measure how far the sites' stretches lie on the pieces."""
    site, link = (np.array(damage.links[name], np.int64) for name in ("site", "link"))
    row, piece = matches(link, split.link)
    stretches, lengths = damage.stretches, Linework(network).lengths
    line = network.links["segment"].to_numpy()[split.link[piece]]
    own_site, own_line = (np.array(stretches[name], np.int64) for name in ("site", "line"))
    pair, stretch = matches(site[row] * len(lengths) + line, own_site * len(lengths) + own_line)
    row, piece, length = row[pair], piece[pair], lengths[line[pair]]
    start = np.maximum(stretches["start"].to_numpy(float)[stretch], split.low[piece] * length)
    end = np.minimum(stretches["end"].to_numpy(float)[stretch], split.high[piece] * length)
    return Overlaps(row, piece, end - start, length)


def damaged_pieces(network: Network, damage: Damage, split: SplitLinks) -> pd.DataFrame:
    """Return `Damage.links` for split links: a site holds only the pieces that it lies on."""
    if len(split.link) == len(network.links) or damage.links.empty:
        return damage.links[["site", "link", "capacity_left"]]
    site, link = (np.array(damage.links[name], np.int64) for name in ("site", "link"))
    row, piece = matches(link, split.link)
    if len(damage.stretches):
        found, most = overlaps(network, damage, split), np.full(len(link), -np.inf)
        np.maximum.at(most, found.row, found.metres)
        is_on = (found.metres > TOUCH_METRES) | (found.metres == most[found.row])
        # With no stretch on its segment, a site holds the whole link.
        is_whole = np.isinf(most[row])
        row = np.r_[row[is_whole], found.row[is_on]]
        piece = np.r_[piece[is_whole], found.piece[is_on]]
    row, piece = np.unique(np.c_[site[row], piece, row], axis=0).T[[2, 1]]
    left = damage.links["capacity_left"].to_numpy()[row]
    return pd.DataFrame({"site": site[row], "link": piece, "capacity_left": left})
