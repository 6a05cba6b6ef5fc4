"""First jobs as a mixture over three classes, one for each kind of match.

    class          weight         search ends at    job ends at    wage   test score   job's demands
    simple_low     μ              ηf                δs             γ1     γ4           γ6
    simple_high    (1−μ) η        f                 δs + (1−η) f   γ2     γ5           γ6
    complex_high   (1−μ) (1−η)    f                 δc             γ3     γ5           γ7

Within a class the columns are independent, and the log density is linear in a person's features.
The classes' sums of those features are therefore all that the sampler needs of the data.
"""

import math

import numpy as np

from abm.arrays import Floats
from abm.compiled import compiled
from abm.models.cross_skill.prior import (
    CONTACT,
    EDUCATION,
    ENDS_COMPLEX,
    ENDS_SIMPLE,
    LEVELS,
    LOW_SHARE,
    MEAN,
    PRECISION,
    SIMPLE_SHARE,
)

CLASSES = 3
# Features. Each of the three normal measures is followed by its square, and education is one-hot.
ONE, SEARCH_SEEN, SEARCH_WEEKS, JOB_WEEKS, MEASURES = range(5)
SCHOOLING = MEASURES + 6
FEATURES = SCHOOLING + LEVELS


@compiled
def normal_of(match: int, measure: int) -> int:
    """Which of the seven normal laws a class follows in log wage, test score or job's demands."""
    return match if measure == 0 else 3 + (match > 0) if measure == 1 else 5 + (match > 1)


@compiled
def class_law(x: Floats, match: int) -> tuple[float, float, float]:
    """The class's weight, and the rates at which its searches and its jobs end."""
    low, simple, rate = x[LOW_SHARE], x[SIMPLE_SHARE], x[CONTACT]
    if match == 0:
        return low, simple * rate, x[ENDS_SIMPLE]
    if match == 1:
        return (1 - low) * simple, rate, x[ENDS_SIMPLE] + (1 - simple) * rate
    return (1 - low) * (1 - simple), rate, x[ENDS_COMPLEX]


@compiled
def fill_slopes(x: Floats, slopes: Floats) -> None:
    """By class, the log of weight times density for each unit of a feature."""
    for match in range(CLASSES):
        weight, finds, loses = class_law(x, match)
        constant = math.log(weight * loses)
        slopes[match, SEARCH_SEEN] = math.log(finds)
        slopes[match, SEARCH_WEEKS] = -finds
        slopes[match, JOB_WEEKS] = -loses
        for measure in range(3):
            law = normal_of(match, measure)
            mean, precision = x[MEAN + law], x[PRECISION + law]
            constant += (math.log(precision / (2 * math.pi)) - precision * mean * mean) / 2
            slopes[match, MEASURES + 2 * measure] = precision * mean
            slopes[match, MEASURES + 2 * measure + 1] = -precision / 2
        for level in range(LEVELS):
            slopes[match, SCHOOLING + level] = math.log(x[EDUCATION + LEVELS * (match > 0) + level])
        slopes[match, ONE] = constant


def log_likelihood(x: Floats, people: Floats) -> float:
    slopes = np.empty((CLASSES, FEATURES))
    fill_slopes(x, slopes)
    return float(np.logaddexp.reduce(people @ slopes.T, axis=1).sum())


@compiled
def draw_people(x: Floats, missing: float, people: Floats, rng: np.random.Generator) -> None:
    """Fill `people` with the features of first spells, in exact continuous time."""
    for person in range(len(people)):
        match = 0 if rng.random() < x[LOW_SHARE] else 1 + (rng.random() >= x[SIMPLE_SHARE])
        _, finds, loses = class_law(x, match)
        seen = 1.0 * (rng.random() >= missing)
        people[person, ONE] = 1.0
        people[person, SEARCH_SEEN] = seen
        people[person, SEARCH_WEEKS] = -seen * math.log(1 - rng.random()) / finds
        people[person, JOB_WEEKS] = -math.log(1 - rng.random()) / loses
        for measure in range(3):
            law = normal_of(match, measure)
            value = x[MEAN + law] + rng.standard_normal() / math.sqrt(x[PRECISION + law])
            people[person, MEASURES + 2 * measure] = value
            people[person, MEASURES + 2 * measure + 1] = value * value
        left = rng.random()
        for level in range(LEVELS):
            share = x[EDUCATION + LEVELS * (match > 0) + level]
            people[person, SCHOOLING + level] = left >= 0 and (left < share or level == LEVELS - 1)
            left -= share
