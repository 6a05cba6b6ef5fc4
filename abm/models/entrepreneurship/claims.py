"""What the chapter says in words, as tests on the moments. A comparison with NaN is false."""

import math
from collections.abc import Callable, Mapping
from functools import cache
from itertools import pairwise
from pathlib import Path

from abm.engine.model import Claim
from abm.engine.presets import Catalog
from abm.engine.published import read_published
from abm.models.entrepreneurship.glossary import CLAIMS, HAZARD_YEARS
from abm.models.entrepreneurship.parameters import EntrepreneurshipParameters

Moments = Mapping[str, float]

_MARGIN = 1e-4
_THRESHOLDS = ("entry_cash_threshold", "exit_cash_threshold")
_TOP_THRESHOLDS = ("entry_cash_threshold_top", "exit_cash_threshold_top")
_SETTINGS = {
    "benchmark": "Without switching costs",
    "benchmark_poor_start": "From assets of 0.5",
    "benchmark_entry_cost": "With an entry cost",
    "benchmark_entry_cost_low_assets": "With an entry cost and assets of 0.75",
    "no_credit_limit": "Without a credit limit",
    "learning_by_doing": "With learning by doing",
    "learning_in_wage_work": "With learning in wage work",
}
_DENIALS = {
    "band_exceeds_costs": "entry takes no more cash than staying",
    "cohort_stays_out": "at least 5% of the cohort end up in business",
}
_EVIDENCE = {
    "trap_in_paper_range": ("trap_asset_threshold",),
    "cohort_stays_out": ("entrepreneur_share",),
    "cohort_splits": ("entrepreneur_share",),
    "cohort_all_enter": ("entrepreneur_share",),
    "exit_hazard_falls": ("exit_hazard_1", "exit_hazard_3", "exit_hazard_5"),
    "exit_hazard_humped": ("exit_hazard_1", "exit_hazard_2", "exit_hazard_10"),
    "exit_hazard_rises_late": ("exit_hazard_1", "exit_hazard_20", "exit_hazard_30"),
    "entry_hazard_spikes_at_one": ("entry_hazard_1", "entry_hazard_2"),
    "entry_hazard_humped": ("entry_hazard_2", "entry_hazard_5", "entry_hazard_20"),
    "band_exceeds_costs": _THRESHOLDS,
    "entry_delayed": ("entry_cash_threshold",),
    "exit_delayed": ("exit_cash_threshold",),
    "threshold_falls_with_human_capital": ("entry_cash_threshold", "entry_cash_threshold_top"),
    "band_narrows_with_human_capital": (*_THRESHOLDS, *_TOP_THRESHOLDS),
    "band_reversed": _TOP_THRESHOLDS,
    "novice_always_exits": ("exit_cash_threshold",),
}


def verdicts(p: EntrepreneurshipParameters, m: Moments) -> dict[str, float]:
    """1 for each claim that holds, else 0. `m` also has the thresholds without switching costs."""
    closes = {year: m[f"exit_hazard_{year}"] for year in HAZARD_YEARS}
    opens = {year: m[f"entry_hazard_{year}"] for year in HAZARD_YEARS}
    middle = [opens[year] for year in HAZARD_YEARS if 3 <= year <= 10]
    entry, stay = (m[name] for name in _THRESHOLDS)
    top_entry, top_stay = (m[name] for name in _TOP_THRESHOLDS)
    share = m["entrepreneur_share"]
    holds = {
        "trap_in_paper_range": 0.5 < m["trap_asset_threshold"] < 0.75,
        "cohort_stays_out": share < 0.05,
        "cohort_splits": 0.05 <= share <= 0.95,
        "cohort_all_enter": share > 0.95,
        "exit_hazard_falls": all(closes[a] > closes[b] for a, b in pairwise(range(1, 6))),
        "exit_hazard_humped": closes[1] < closes[2] > closes[10],
        "exit_hazard_rises_late": closes[1] > closes[20] and closes[30] > closes[20] + 0.001,
        "entry_hazard_spikes_at_one": opens[1] > opens[2] + _MARGIN,
        # A hazard defined at 20 years is defined at every earlier one.
        "entry_hazard_humped": opens[2] < max(middle) - _MARGIN > 2 * opens[20],
        "band_exceeds_costs": entry - stay > p.entry_cost + p.exit_cost + _MARGIN,
        "entry_delayed": entry > m["costless_entry_cash_threshold"] + _MARGIN,
        "exit_delayed": stay < m["costless_exit_cash_threshold"] - _MARGIN,
        "threshold_falls_with_human_capital": (
            top_entry < (math.inf if math.isnan(entry) else entry) - _MARGIN
        ),
        "band_narrows_with_human_capital": entry - stay > top_entry - top_stay + _MARGIN,
        "band_reversed": top_entry - top_stay < -_MARGIN,
        "novice_always_exits": math.isnan(stay),
    }
    return {name: float(verdict) for name, verdict in holds.items()}


def check(catalog: Catalog, solve: Callable[[str], Moments]) -> list[Claim]:
    """Each row of claims.csv, which has 1 where the chapter affirms a claim and 0 where it denies.

    Table 1 has no entrepreneurs to make claims about, so those that rest on it are judged on
    `refit`, and the evidence adds the verdicts under the printed values and the other re-fit.
    """
    solve = cache(solve)
    claims = []
    for row in read_published(Path(__file__).with_name("claims.csv")):
        refit = row.experiment.replace("benchmark", "refit")
        moments = solve(refit)
        quotes = ", ".join(_quote(name, moments[name]) for name in _EVIDENCE[row.moment])
        evidence = f"{refit}: {quotes}."
        if refit != row.experiment:
            printed, impatient = (
                "holds" if solve(preset)[row.moment] == row.value else "fails"
                for preset in (row.experiment, refit.replace("refit", "refit_impatient"))
            )
            evidence += f" With the printed Table 1 it {printed}."
            evidence += f" With refit_impatient it {impatient}."
        if row.moment in catalog.presets[refit].fitted:
            evidence += " Ability was fitted to this."
        claim = CLAIMS[row.moment] if row.value else _DENIALS[row.moment]
        statement = f"{_SETTINGS[row.experiment]}, {claim}."
        claims.append(Claim(statement, row.source, moments[row.moment] == row.value, evidence))
    return claims


def _quote(name: str, value: float) -> str:
    return f"{name} is undefined" if math.isnan(value) else f"{name} = {value:.4g}"
