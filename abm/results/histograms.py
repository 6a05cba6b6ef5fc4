"""The table of distributions: agents beside oracle, in bins that are fixed for the whole run."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from abm.arrays import Floats
from abm.economics.distribution import Distribution
from abm.engine.statistics import Statistics, Variable

_BINS = 40
_TAIL = 0.0005
_SCHEMA = {
    "window": pl.String,
    "variable": pl.String,
    **dict.fromkeys(("lower", "upper", "simulated", "oracle"), pl.Float64),
}


class Histograms:
    """The bins span the given steady states; the outer two stretch to hold everyone."""

    changing = ("_tables",)

    def __init__(self, variables: Sequence[Variable], oracles: Sequence[Statistics]) -> None:
        self._tables = [pl.DataFrame(schema=_SCHEMA)]
        self._edges = {}
        for variable in variables:
            found = [oracle.distributions.get(variable.name) for oracle in oracles]
            exact = [one for one in found if one is not None and len(one.values)]
            if exact:
                self._edges[variable.name] = _edges(variable, exact)

    def add(self, periods: range, agents: Statistics, oracle: Statistics) -> None:
        for name, fixed in self._edges.items():
            if name not in agents.distributions or name not in oracle.distributions:
                continue
            both = agents.distributions[name], oracle.distributions[name]
            seen = np.concatenate([one.values[one.shares > 1e-12] for one in both])
            edges = fixed.copy()
            edges[0] = seen.min(initial=edges[0])
            edges[-1] = max(edges[-1], np.nextafter(seen.max(initial=-np.inf), np.inf))
            shares = [np.diff(one.share_below(edges)) for one in both]
            labels = [[text] * len(shares[0]) for text in (f"{periods[0]}..{periods[-1]}", name)]
            columns = [*labels, edges[:-1], edges[1:], *shares]
            self._tables.append(pl.DataFrame(dict(zip(_SCHEMA, columns, strict=True)), _SCHEMA))

    def table(self) -> pl.DataFrame:
        return pl.concat(self._tables).fill_nan(None)


def _edges(variable: Variable, exact: list[Distribution]) -> Floats:
    low = min(one.quantile(_TAIL) for one in exact)
    high = max(one.quantile(1 - _TAIL) for one in exact)
    spaced = np.geomspace if variable.log_scale and low > 0 else np.linspace
    if variable.whole_numbers:
        return np.unique(np.round(spaced(low, high + 1, _BINS + 1)))
    if high - low <= 1e-9 * abs(high):
        margin = 0.01 * abs(high) or 0.5
        return np.array([low - margin, high + margin])
    centers: Floats = spaced(low, high, _BINS)
    middles = (centers[1:] + centers[:-1]) / 2
    outer = [1.5 * centers[0] - centers[1] / 2, 1.5 * centers[-1] - centers[-2] / 2]
    if outer[0] < 0 <= low:
        outer[0] = low
    # An edge moves to midway between two grid points, if they are near, so that bins hold whole
    # cells of the oracle's grid.
    grid = np.unique(exact[-1].values)
    above = np.clip(np.searchsorted(grid, middles), 1, max(len(grid) - 1, 1)) % len(grid)
    gaps = grid[above] - grid[above - 1]
    near = (gaps > 0) & (gaps < 3 * np.diff(centers))
    inner = np.where(near, grid[above] - gaps / 2, middles)
    return np.unique(np.concatenate([outer, inner[(inner > outer[0]) & (inner < outer[1])]]))
