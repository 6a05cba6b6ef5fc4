"""The edges at which a histogram is drawn."""

import numpy as np
import polars as pl

from abm.arrays import Floats


def drawn_edges(bins: pl.DataFrame, whole_numbers: bool, log_scale: bool) -> tuple[Floats, bool]:
    """The edges of one variable's bins, and whether they are logarithms."""
    edges = np.append(bins["lower"].to_numpy(), bins["upper"][-1])
    if whole_numbers:
        edges = np.ceil(edges) - 0.5
    logs = bool(log_scale and edges[0] > 0)
    edges = np.log(edges) if logs else edges
    if len(edges) > 4:
        # The outer bins stretch to the most extreme person, which would squeeze the rest.
        edges[0] = max(edges[0], edges[1] - 2 * (edges[2] - edges[1]))
        edges[-1] = min(edges[-1], edges[-2] + 2 * (edges[-2] - edges[-3]))
    return edges, logs
