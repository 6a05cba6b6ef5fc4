"""What self-employment offers a person by the second and third steps: its income and its risk.

With s = exp(σ²), the factor exp(x) of a normal x has variance (s - 1) s and skewness
(s + 2) √(s - 1).
"""

import numpy as np

from abm.arrays import Array, Floats
from abm.models.earnings_risk.chain import Coefficients
from abm.models.earnings_risk.decisions import ORE_A_KRONE


def in_levels(log_variance: Floats) -> dict[str, Floats]:
    """The paper's two measures of risk."""
    s = np.exp(log_variance)
    return {"variance": (s - 1) * s, "skewness": (s + 2) * np.sqrt(s - 1)}


def prospects(found: Coefficients, traits: Floats, education: Array) -> Floats:
    """By row: mean kroner, and the variance and skewness of their permanent part.

    The corrections are left out, as they have a mean of 0 over all who might choose.
    """
    permanent, transitory = (variances[education] for variances in found.by_education)
    median = traits @ found.earnings[: traits.shape[1]] + np.append(0, found.premiums)[education]
    income = np.exp(median + (permanent + transitory) / 2) / ORE_A_KRONE
    return np.column_stack([income, *in_levels(permanent).values()])
