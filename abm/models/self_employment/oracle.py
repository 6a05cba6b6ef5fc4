"""The steady state: job-finding rates at which employers want the workers that search supplies."""

import math
from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq, root

from abm.arrays import Floats
from abm.engine.model import SteadyState
from abm.errors import NoEquilibriumError
from abm.models.self_employment.decisions import Beliefs, Decisions, Equilibrium, decide
from abm.models.self_employment.entry import LOW_TECH
from abm.models.self_employment.ledger import EMPLOYEE, labor_demand, public_accounts
from abm.models.self_employment.moments import log_productivities, statistics
from abm.models.self_employment.parameters import HIGH, LOW, SKILLS, SelfEmploymentParameters
from abm.models.self_employment.stocks import exact_ledger, exact_tallies, groups
from abm.models.self_employment.tastes import PANELS

_TOLERANCE = 1e-9
_FIRST_GUESS = np.array([0.067, 0.069])
_LOG_SHUT = math.log(1e-6)
_ROUGH_PANELS = 24
_TAX_STEP, _NUDGE, _CORRECTIONS = 0.05, 1e-4, 20


def solve(p: SelfEmploymentParameters) -> SteadyState[Equilibrium]:
    # Trial prices far from the answer may overflow; `_excess_demand` checks what comes out.
    with np.errstate(all="ignore"):
        decisions = decide(p, _balanced(p) if p.balanced_budget else _cleared(p, p.payroll_tax))
        gaps = np.abs(_excess_demand(p, decisions.beliefs))
        tallies = exact_tallies(p, decisions)
        residual = max(
            0.0 if p.pinned else float(gaps.max()),
            abs(float(tallies["budget"])) if p.balanced_budget else 0.0,
        )
        pools = tallies["pool"][:, 0]
        noise = (
            _squared_sizes(decisions, tallies["businesses"])
            * (1 / pools + 1 / np.array([tallies[f"employees_{skill}"] for skill in SKILLS])) ** 2
        )
        found = Equilibrium(decisions, float(noise.max()))
        return SteadyState(statistics(p, tallies), residual, found)


def _ledger(
    p: SelfEmploymentParameters, beliefs: Beliefs, panels: int = PANELS
) -> tuple[Decisions, Floats]:
    decisions = decide(p, beliefs)
    return decisions, exact_ledger(p, decisions, groups(p, decisions, panels))


def _excess_demand(p: SelfEmploymentParameters, beliefs: Beliefs, panels: int = PANELS) -> Floats:
    """(jobs − employees) / (jobs + employees) in each market."""
    decisions, ledger = _ledger(p, beliefs, panels)
    jobs, employees = labor_demand(decisions, ledger), ledger[:, EMPLOYEE]
    if not np.isfinite(ledger).all() or not np.isfinite(jobs).all():
        raise NoEquilibriumError(
            "No equilibrium: the best firms would grow beyond any number. Lower returns_to_scale, "
            "productivity_sd or top_level."
        )
    # With neither jobs nor searchers, only a higher job-finding rate could open the market.
    return np.where(jobs + employees > 0, (jobs - employees) / (jobs + employees), 1.0)


def _cleared(p: SelfEmploymentParameters, tax: float) -> Beliefs:
    # The technologies are such close substitutes that Newton's method often needs a start very
    # near the answer. A rough quadrature finds one cheaply.
    rough = _job_finding(p, tax, _FIRST_GUESS, _ROUGH_PANELS)
    beliefs = Beliefs(_job_finding(p, tax, rough, PANELS), tax)
    _require_clearing(p, beliefs, PANELS)
    return beliefs


def _job_finding(p: SelfEmploymentParameters, tax: float, guess: Floats, panels: int) -> Floats:
    """The rates that come closest to clearing both markets at this tax, or the pinned ones."""
    if p.pinned:
        return _pinned_rates(p)

    def excess(logs: Floats) -> Floats:
        return _excess_demand(p, Beliefs(np.exp(np.clip(logs, _LOG_SHUT, 0)), tax), panels)

    def with_low_cleared(high: float) -> Floats:
        return np.array([_falling_root(lambda low: excess(np.array([low, high]))[LOW]), high])

    logs = _newton(excess, np.log(guess))
    if logs is None:
        # With one market cleared both technologies are in use, so the slopes point the way.
        logs = _newton(excess, with_low_cleared(math.log(guess[HIGH])))
    if logs is None:
        # Slow but sure: each market's excess demand falls in its own rate.
        logs = with_low_cleared(_falling_root(lambda high: excess(with_low_cleared(high))[HIGH]))
    return np.asarray(np.exp(logs))


def _newton(excess: Callable[[Floats], Floats], start: Floats) -> Floats | None:
    found = root(excess, start, method="hybr", options={"xtol": 1e-13, "maxfev": 40})
    return np.clip(found.x, _LOG_SHUT, 0) if np.abs(found.fun).max() <= _TOLERANCE else None


def _falling_root(excess: Callable[[float], float]) -> float:
    """The log rate at which a falling function is zero, or the end that comes closest."""
    excess = cache(excess)
    if excess(0.0) >= 0:
        return 0.0
    if excess(_LOG_SHUT) <= 0:
        return _LOG_SHUT
    return float(brentq(excess, _LOG_SHUT, 0.0, xtol=1e-14, disp=False))


def _require_clearing(p: SelfEmploymentParameters, beliefs: Beliefs, panels: int) -> None:
    if p.pinned:
        return
    gaps = _excess_demand(p, beliefs, panels)
    for skill, rate, gap in zip(SKILLS, beliefs.job_finding, gaps, strict=True):
        if rate == 1 and gap > _TOLERANCE:
            raise NoEquilibriumError(
                f"No equilibrium: employers want more {skill}-skill workers than search even when "
                "every searcher finds a job within the month, so job_finding_rate would exceed 1. "
                f"Raise vacancy_cost_{skill} or the entry costs, or lower matching_efficiency."
            )
        if math.isclose(math.log(rate), _LOG_SHUT) and gap < -_TOLERANCE:
            raise NoEquilibriumError(
                f"No equilibrium with {skill}-skill wage work: next to nobody becomes an employer "
                f"of such workers, even in a market so slack that one searcher in {1 / rate:,.0f} "
                "finds a job. Lower the costs of entry and vacancies or the pool's income, or "
                f"raise matching_efficiency, worker_productivity_{skill} or taste_mean."
            )
    if not np.abs(gaps).max() <= _TOLERANCE:
        low, high = beliefs.job_finding
        raise NoEquilibriumError(
            f"No equilibrium: labor demand jumps past supply at job-finding rates of {low:.4g} and "
            f"{high:.4g}, leaving a gap of {np.abs(gaps).max():.1e} against a tolerance of "
            f"{_TOLERANCE:.0e}. Entrants switch there all at once, as high-skill owners do between "
            "technologies that have the same returns to scale and the same labor share."
        )


def _pinned_rates(p: SelfEmploymentParameters) -> Floats:
    rates = p.matching_efficiency * p.pair("fixed_tightness") ** (1 - p.matching_elasticity)
    for skill, rate in zip(SKILLS, rates, strict=True):
        if rate > 1:
            raise NoEquilibriumError(
                f"Outside the model: at fixed_tightness_{skill} a searcher's monthly chance of a "
                f"job would be {rate:.3g}, which is above 1."
            )
    return np.asarray(rates)


def _balanced(p: SelfEmploymentParameters) -> Beliefs:
    """At the lowest payroll tax that pays for the benefits. Revenue peaks, so there may be none."""
    if not p.pair("benefit").any():
        return _cleared(p, 0.0)
    latest = Beliefs(_FIRST_GUESS, 0.0)

    def deficit(tax: float, panels: int) -> float:
        nonlocal latest
        try:
            latest = Beliefs(_job_finding(p, tax, latest.job_finding, panels), tax)
            _require_clearing(p, latest, panels)
        except NoEquilibriumError as error:
            raise NoEquilibriumError(
                f"No balanced budget was found: the search stopped at a tax of {tax:.0%}. {error}"
            ) from None
        benefits, taxed = public_accounts(p, *_ledger(p, latest, panels))
        return benefits - tax * taxed

    rough = cache(partial(deficit, panels=_ROUGH_PANELS))
    tax = float(brentq(rough, *_first_crossing(p, rough), xtol=1e-7))
    slope = (rough(tax + _NUDGE) - rough(tax)) / _NUDGE
    for _ in range(_CORRECTIONS):
        left = deficit(tax, PANELS)
        if abs(left) <= _TOLERANCE:
            return latest
        tax -= left / slope
    raise NoEquilibriumError(
        f"No convergence: at a payroll tax of {tax:.2%} the budget is still off by {left:.1e}."
    )


def _first_crossing(
    p: SelfEmploymentParameters, deficit: Callable[[float], float]
) -> tuple[float, float]:
    """Two taxes, between which lies the lowest that leaves no deficit."""
    taxes = np.linspace(0, 1, round(1 / _TAX_STEP) + 1).tolist()
    for lower, upper in pairwise(taxes):
        if deficit(upper) <= 0:
            return lower, upper
    best = min(taxes[1:], key=deficit)
    remedy = "" if p.tax_government_wages else ", or set tax_government_wages = true"
    raise NoEquilibriumError(
        "No equilibrium with a balanced budget: no payroll tax up to 100% pays for the benefits, "
        f"because it shrinks the wage bill. The closest, {best:.0%}, leaves a deficit of "
        f"{deficit(best):.3g} a head. Lower the benefits{remedy}."
    )


def _squared_sizes(decisions: Decisions, businesses: Floats) -> Floats:
    """The sum of n(z)² in each market, which is the variance of its number of jobs."""
    log_z = np.array([log_productivities(decisions, skill) for skill in (LOW, HIGH)])
    sizes = decisions.size[:, :, None] * np.exp(decisions.power[:, None] * log_z[:, None])
    return np.asarray(np.nansum(businesses * sizes**2, axis=(0, 2))[LOW_TECH:])
