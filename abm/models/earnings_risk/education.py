"""Seven of the 29 groups by education in the paper's Table A.1.

Each pair holds the figure of the self-employed and then that of wage workers.
"""

from typing import NamedTuple

import numpy as np


class Education(NamedTuple):
    counts: tuple[int, int]
    income: tuple[int, int]  # mean, in kroner a year
    variance: tuple[float, float]  # of the permanent part
    skewness: tuple[float, float]


EDUCATIONS = {
    "basic_school": Education((80596, 657151), (217842, 133278), (2.296, 0.099), (25.8, 7.5)),
    "shop_assistants": Education((24343, 345545), (232634, 151299), (0.974, 0.122), (5.3, 6.2)),
    "metal": Education((17887, 147347), (240837, 177130), (0.784, 0.075), (5.7, 4.5)),
    "food": Education((20383, 49809), (314211, 170244), (0.764, 0.091), (5.3, 4.7)),
    "humanities": Education((3033, 157352), (174274, 156319), (0.893, 0.054), (3.1, 1.5)),
    "social_sciences": Education((3589, 25269), (476302, 251683), (0.778, 0.190), (3.5, 5.4)),
    "health_care": Education((7069, 18412), (441567, 260069), (0.199, 0.085), (3.0, 1.3)),
}

_COUNTS = np.array([sum(education.counts) for education in EDUCATIONS.values()])
EDUCATION_SHARES = _COUNTS / _COUNTS.sum()
