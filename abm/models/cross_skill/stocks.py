"""The five states of a worker, and how many are in each when flows balance."""

from typing import NamedTuple

from abm.models.cross_skill.decisions import Beliefs, Matches
from abm.models.cross_skill.parameters import CrossSkillParameters


class Stocks(NamedTuple):
    """People, or shares of them, by state."""

    unemployed_low: float
    unemployed_high: float
    simple_low: float
    simple_high: float
    complex_high: float

    @property
    def unemployed(self) -> float:
        return self.unemployed_low + self.unemployed_high

    @property
    def seekers(self) -> float:
        """The unemployed, and the high-skilled who search from a simple job."""
        return self.unemployed + self.simple_high

    def total(self, each: Matches) -> float:
        """The sum over all jobs of something given for each kind of match."""
        low, high, best = each
        return self.simple_low * low + self.simple_high * high + self.complex_high * best

    def prospects(self, surplus: Matches) -> tuple[float, float]:
        """The surplus that a simple and a complex vacancy expect from meeting one seeker."""
        low, high, best = (max(each, 0) for each in surplus)
        simple = self.unemployed_low * low + self.unemployed_high * high
        willing = self.unemployed_high + self.simple_high * (best > high)
        return simple / self.seekers, willing * best / self.seekers


def steady_stocks(p: CrossSkillParameters, rates: Beliefs) -> Stocks:
    low, high = p.low_skill_share, 1 - p.low_skill_share
    ends_simple, ends_complex = p.separation_rate_simple, p.separation_rate_complex
    not_complex = high * ends_complex / (ends_complex + rates.complex)
    return Stocks(
        unemployed_low=low * ends_simple / (ends_simple + rates.simple),
        unemployed_high=not_complex * (ends_simple + rates.complex) / (ends_simple + sum(rates)),
        simple_low=low * rates.simple / (ends_simple + rates.simple),
        simple_high=not_complex * rates.simple / (ends_simple + sum(rates)),
        complex_high=high * rates.complex / (ends_complex + rates.complex),
    )
