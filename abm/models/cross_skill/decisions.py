"""Surpluses, wages and values at given beliefs about how often seekers meet each kind of vacancy.

With f_s and f_c those two rates, and Y a match's output after subsidies and taxes as a flow:

    S_sl = (Y_sl − b) / (r + δs + β·f_s)
    S_sh = (Y_sh − b) / (r + δs + f_c + β·f_s)
    S_ch = (Y_ch − b − β·f_s·S_sh) / (r + δc + β·f_c)

The worker gets β·S over unemployment. The firm gets (1 − β)·S, its hiring subsidy included.
"""

from typing import NamedTuple

from abm.models.cross_skill.parameters import CrossSkillParameters


class Beliefs(NamedTuple):
    """The rates f_s and f_c at which a seeker meets simple and complex vacancies."""

    simple: float
    complex: float

    @classmethod
    def of(cls, contact_rate: float, simple_share: float) -> "Beliefs":
        return cls(contact_rate * simple_share, contact_rate * (1 - simple_share))

    @property
    def contact_rate(self) -> float:
        return self.simple + self.complex


class Matches(NamedTuple):
    """One number for each kind of match."""

    simple_low: float
    simple_high: float
    complex_high: float


class Decisions(NamedTuple):
    beliefs: Beliefs
    surplus: Matches
    wage: Matches
    value_unemployed_low: float
    value_unemployed_high: float

    @property
    def quits(self) -> bool:
        """Whether the high-skilled leave a simple job for a complex one."""
        return self.surplus.complex_high > max(self.surplus.simple_high, 0)


def surpluses(p: CrossSkillParameters, beliefs: Beliefs) -> Matches:
    """S of each match. One without a surplus is refused, so it adds nothing to outside options."""
    power, b = p.bargaining_power, p.idle_income
    ends_low, ends_high, ends_complex = _discounts(p, beliefs)
    # A subsidy paid once is worth its annuity over the life of the job.
    low = (
        p.output_simple_low + p.employment_subsidy_low + ends_low * p.hiring_subsidy_low
        - p.separation_rate_simple * p.firing_tax_low - b
    )  # fmt: skip
    high = (
        p.output_simple_high + p.employment_subsidy_high + ends_high * p.hiring_subsidy_high
        - p.separation_rate_simple * p.firing_tax_high - b
    )  # fmt: skip
    low /= ends_low + power * beliefs.simple * (low > 0)
    high /= ends_high + power * beliefs.simple * (high > 0)
    best = (
        p.output_complex_high + p.employment_subsidy_high + ends_complex * p.hiring_subsidy_high
        - p.separation_rate_complex * p.firing_tax_high - b - power * beliefs.simple * max(high, 0)
    )  # fmt: skip
    return Matches(low, high, best / (ends_complex + power * beliefs.complex * (best > 0)))


def decide(p: CrossSkillParameters, beliefs: Beliefs) -> Decisions:
    """Every wage is bargained against unemployment, that of a worker who changes jobs too."""
    surplus = surpluses(p, beliefs)
    low, high, best = (p.bargaining_power * each for each in surplus)
    ends_low, ends_high, ends_complex = _discounts(p, beliefs)
    outside_low = p.idle_income + beliefs.simple * max(low, 0)
    outside_high = p.idle_income + beliefs.simple * max(high, 0) + beliefs.complex * max(best, 0)
    wage = Matches(
        outside_low + ends_low * low,
        outside_high + ends_high * high - beliefs.complex * max(best, 0),
        outside_high + ends_complex * best,
    )
    r = p.discount_rate
    return Decisions(beliefs, surplus, wage, outside_low / r, outside_high / r)


def _discounts(p: CrossSkillParameters, beliefs: Beliefs) -> Matches:
    """The discount rate plus the rate at which each match ends."""
    simple = p.discount_rate + p.separation_rate_simple
    return Matches(simple, simple + beliefs.complex, p.discount_rate + p.separation_rate_complex)
