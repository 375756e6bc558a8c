"""The depth of water on damaged roads, and how much it slows traffic."""

import numpy as np
import pandas as pd

from rnrs_geo.common.arrays import Floats
from rnrs_geo.damage.model import Damage
from rnrs_geo.damage.pieces import overlaps
from rnrs_geo.damage.stretches import cut_by, worst
from rnrs_geo.network.model import Network
from rnrs_geo.network.splitting import SplitLinks

STEPS_PER_METRE = 100
"""Depths are kept to the centimetre."""

SHALLOW, SHALLOW_METRES = "shallow", 0.2
"""The state of passable water, and the depth assumed for it where none is known."""

DEEPEST_PASSABLE_METRES = 0.3
SPEED_BY_MILLIMETRES = (0.0009, -0.5529, 86.9448)
"""Safe km/h as a polynomial of depth: Pregnolato et al. 2017, doi:10.1016/j.trd.2017.06.020."""


def with_depths(stretches: pd.DataFrame, evidence: pd.DataFrame) -> pd.DataFrame:
    """Cut stretches where the greatest `depth_m` of the `evidence` changes; NaN where it has none.

    With no depth at all, the stretches are returned as they are.
    """
    if "depth_m" not in evidence or stretches.empty or not (evidence["depth_m"] > 0).any():
        return stretches
    wet = evidence[evidence["depth_m"] > 0]
    deepest = worst(wet.assign(rank=np.rint(wet["depth_m"] * STEPS_PER_METRE)))
    return cut_by(stretches, deepest.assign(depth_m=deepest["rank"] / STEPS_PER_METRE), "depth_m")


def mean_depths(stretches: pd.DataFrame) -> pd.Series:
    """Return each site's mean depth over the length that has one."""
    length = (stretches["end"] - stretches["start"]).where(stretches["depth_m"].notna())
    volume = (stretches["depth_m"] * length).groupby(stretches["site"]).sum(min_count=1)
    return (volume / length.groupby(stretches["site"]).sum()).round(2)


def safe_kmh(metres: Floats) -> Floats:
    """Return the highest safe speed through water."""
    millimetres = 1000 * np.minimum(metres, DEEPEST_PASSABLE_METRES)
    return np.asarray(np.polyval(SPEED_BY_MILLIMETRES, millimetres))


def water_delays(network: Network, damage: Damage, split: SplitLinks) -> Floats:
    """Return the hours that passable water adds to each piece of a link."""
    sites, site = damage.sites, np.array(damage.links["site"], np.int64)
    depth = np.array(sites.get("depth_m", np.full(len(sites), np.nan)), float)
    # The passable edge of a closed site is shallow, whatever the site's mean depth.
    is_shallow = np.where(np.isnan(depth), sites["state"] == SHALLOW, sites["capacity_left"] == 0)
    depth = np.where(is_shallow, SHALLOW_METRES, depth)[site]
    is_wet = (damage.links["capacity_left"].to_numpy() > 0) & (depth > 0)
    if not is_wet.any() or damage.stretches.empty:
        return np.zeros(len(split.link))
    found = overlaps(network, damage, split)
    row, piece, metres, line_metres = (column[is_wet[found.row]] for column in found)
    links = network.links
    km = network.segments["length_m"].to_numpy(dtype=float)[links["segment"]] / 1000
    link = split.link[piece]
    extra = km[link] / safe_kmh(depth[row]) - links["free_flow_hours"].to_numpy()[link]
    extra = np.maximum(extra, 0) * np.maximum(metres, 0) / np.maximum(line_metres, 1e-300)
    return np.bincount(piece, np.nan_to_num(extra), len(split.link)).astype(float)
