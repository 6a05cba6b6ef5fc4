"""The paper's section 5.2: unemployment by the modified Beveridge curve alone.

Separations, job finding and casual work are changed by hand. Nobody responds: the share of the
pool that tries a business, and its chance of keeping one, stay at their benchmark values.
"""

from collections.abc import Callable, Mapping

import numpy as np

from abm.arrays import Floats
from abm.engine.model import Claim
from abm.models.self_employment.parameters import HIGH, LOW, SKILLS, SelfEmploymentParameters

_SOURCE = "Section 5.2"


class BeveridgeCurve:
    """Equation 3 through one steady state, given by its parameters and the oracle's moments."""

    def __init__(self, p: SelfEmploymentParameters, moments: Mapping[str, float]) -> None:
        def pair(name: str) -> Floats:
            return np.array([moments[f"{name}_{skill}"] for skill in SKILLS])

        self._p, self._finding, self._entry = p, pair("job_finding_rate"), pair("entry_rate")
        unemployed = pair("unemployment_rate")
        owners = (1 - unemployed) * (pair("own_account_share") + pair("employer_share"))
        # Owners for each of the unemployed: (1−χ)(1−φ)·h·P/λ̃, which δ, ξ and f leave alone.
        self._owners = owners / unemployed

    def unemployment(self, separations: float = 1, finding: float = 1, casual: float = 1) -> Floats:
        """Both skills' unemployment rates with ξ, f and δ multiplied by these factors."""
        p = self._p
        free = 1 - casual * p.pair("casual_probability")
        unbroken = 1 - separations * p.pair("match_destruction_rate")
        job_ends = 1 - (1 - p.business_end_rate) * (1 - p.retirement_rate) * unbroken
        searching = (1 - p.pair("government_offer_rate")) * (1 - p.retirement_rate)
        employees = searching * (1 - self._entry) * finding * self._finding / job_ends
        return np.asarray(1 / ((1 + p.government_per_pool) / free + employees + self._owners))

    def change(self, separations: float = 1, finding: float = 1) -> Floats:
        return self.unemployment(separations, finding) - self.unemployment()


def claims(refit: BeveridgeCurve, printed: BeveridgeCurve) -> list[Claim]:
    """Judged on the refit economy, whose stocks are the paper's; the printed one is shown too.

    Figures get the tolerance of the tables. Where the paper has only words, the statement gives
    the range that we read them as.
    """

    def claim(
        statement: str, figure: Callable[[BeveridgeCurve], float], least: float, most: float
    ) -> Claim:
        ours, other = 100 * figure(refit), 100 * figure(printed)
        evidence = (
            f"{ours:.1f} at refit_benchmark, against a range of {least:.1f} to {most:.1f}; "
            f"{other:.1f} with the printed parameters."
        )
        return Claim(statement, _SOURCE, bool(least <= ours <= most), evidence)

    def level(statement: str, figure: Callable[[BeveridgeCurve], float], rate: float) -> Claim:
        return claim(statement.format(rate), figure, 0.95 * rate, 1.05 * rate)

    def fall(statement: str, figure: Callable[[BeveridgeCurve], float], points: float) -> Claim:
        return claim(statement.format(points), figure, 0.8 * points, 1.2 * points)

    return [
        level("The low-skill curve passes through {}% unemployment.",
              lambda curve: curve.unemployment()[LOW], 25.7),
        level("The high-skill curve passes through {}% unemployment.",
              lambda curve: curve.unemployment()[HIGH], 12.9),
        fall("Half the separations take {} points off low-skill unemployment.",
             lambda curve: -curve.change(separations=0.5)[LOW], 3.7),
        claim("Half the separations take just over a point off high-skill unemployment.",
              lambda curve: -curve.change(separations=0.5)[HIGH], 1, 1.5),
        fall("Twice the job finding takes {} points off low-skill unemployment.",
             lambda curve: -curve.change(finding=2)[LOW], 4.4),
        fall("Twice the job finding takes {} points off high-skill unemployment.",
             lambda curve: -curve.change(finding=2)[HIGH], 3),
        level("Without separations, low-skill unemployment is {}%.",
              lambda curve: curve.unemployment(separations=0)[LOW], 14),
        claim("Without separations, high-skill unemployment is just short of 10%.",
              lambda curve: curve.unemployment(separations=0)[HIGH], 9, 10),
        claim("Without casual work, low-skill unemployment stays over 10%.",
              lambda curve: curve.unemployment(casual=0)[LOW], 10, 100),
        claim("Without casual work, low-skill unemployment is lower (change in points).",
              lambda curve: (curve.unemployment(casual=0) - curve.unemployment())[LOW], -100, 0),
        claim("With very fast job finding (we take five times), it also stays over 10%.",
              lambda curve: curve.unemployment(finding=5)[LOW], 10, 100),
        claim("With separations times 0.3 and job finding over 0.3, it falls under 10%.",
              lambda curve: curve.unemployment(0.3, 1 / 0.3)[LOW], 0, 10),
        claim("The same two changes bring high-skill unemployment near 5%.",
              lambda curve: curve.unemployment(0.3, 1 / 0.3)[HIGH], 4, 6.5),
    ]  # fmt: skip
