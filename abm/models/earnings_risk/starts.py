"""The cohort in year 0. Every trait is drawn independently."""

import numpy as np
from scipy.special import ndtri

from abm.arrays import Floats
from abm.kernels.draws import uniforms
from abm.models.earnings_risk import kernel
from abm.models.earnings_risk.decisions import FIRST_AGES
from abm.models.earnings_risk.education import EDUCATION_SHARES
from abm.models.earnings_risk.kernel import People
from abm.models.earnings_risk.parameters import EarningsParameters

# Thirty bytes of state, the tallies of each block, and room for the draws of year 0.
BYTES_PER_PERSON = 64


def newborns(p: EarningsParameters, size: int, seed: int) -> People:
    def draw(purpose: int) -> Floats:
        return uniforms(seed, 0, purpose, size)

    initial = draw(kernel.INITIAL) < p.initial_share
    # A profile counts through the traits as digits, in the order of PROFILES.
    profile = (draw(kernel.AGE) * len(FIRST_AGES)).astype(np.uint8)
    profile = 2 * profile + (draw(kernel.MARRIED) < p.married_share)
    profile = 2 * profile + (draw(kernel.SPOUSE) < p.spouse_share)
    education = np.searchsorted(np.cumsum(EDUCATION_SHARES)[:-1], draw(kernel.EDUCATION))
    return People(
        profile=2 * profile + initial,
        selection_effect=p.selection_effect_sd * ndtri(draw(kernel.SELECTION_EFFECT)),
        earnings_effect=p.permanent_sd * ndtri(draw(kernel.EARNINGS_EFFECT)),
        education=education.astype(np.uint8),
        self_employed=initial.astype(np.uint8),
        since=np.zeros(size, np.uint8),
        years=np.zeros(size, np.uint8),
        log_earnings=np.full(size, np.nan),
        choice=np.zeros(size, np.uint8),
    )
