"""A lognormal draw against a threshold, for kernels, which cannot call scipy."""

import math

from abm.compiled import compiled

_ROOT_TWO, _ROOT_TWO_PI = math.sqrt(2), math.sqrt(2 * math.pi)


@compiled
def normal_tail(z: float) -> float:
    """The chance that a standard normal draw exceeds z."""
    return math.erfc(z / _ROOT_TWO) / 2


@compiled
def normal_density(z: float) -> float:
    return math.exp(-z * z / 2) / _ROOT_TWO_PI


@compiled
def exceeded_with(chance: float) -> float:
    """The z whose `normal_tail` is this chance, to 1e-8."""
    tail = min(chance, 1 - chance)
    # Hastings's approximation is good to 5e-4, and one step of Halley's method cubes its error.
    t = math.sqrt(-2 * math.log(tail))
    z = t - (2.515517 + t * (0.802853 + t * 0.010328)) / (
        1 + t * (1.432788 + t * (0.189269 + t * 0.001308))
    )
    newton = (normal_tail(z) - tail) / normal_density(z)
    z += newton / (1 - z * newton / 2)
    return z if chance < 0.5 else -z


@compiled
def standard_score(threshold: float, log_mean: float, log_sd: float) -> float:
    """Where a threshold lies among the draws; −∞ if every draw is above it."""
    return (math.log(threshold) - log_mean) / log_sd if threshold > 0 else -math.inf


@compiled
def excess(threshold: float, log_mean: float, log_sd: float) -> tuple[float, float]:
    """E max(x − threshold, 0), and the chance that x reaches the threshold."""
    z = standard_score(threshold, log_mean, log_sd)
    chance = normal_tail(z)
    above = math.exp(log_mean + log_sd * log_sd / 2) * normal_tail(z - log_sd)
    return above - threshold * chance, chance
