"""The best of many ways to spend, for every amount of cash.

An option costs an outlay now and is worth a prospect later, so with cash x it gives
u(x - outlay) + prospect. Prospects are not concave in outlays, which defeats first-order
conditions. But any two options cross once, with the dearer one ahead from there on. The best
choice is therefore a ladder: options in order of outlay, each with the cash at which it takes over.
"""

import math

from abm.arrays import Array, Floats
from abm.compiled import compiled

_NEWTON_STEPS = 50
# Newton's method squares its error, so a step this short has already arrived.
_LAST_STEP = 1e-7


@compiled
def indifferent_consumption(extra_outlay: float, extra_prospect: float, aversion: float) -> float:
    """The c at which u(c + extra_outlay) - u(c) = extra_prospect.

    In logs the left side is concave and almost linear, so Newton's method converges from anywhere.
    """
    power = aversion - 1
    target = math.log(power * extra_prospect)
    midpoint = (extra_outlay / extra_prospect) ** (1 / aversion)
    log_c = math.log(max(midpoint - extra_outlay / 2, midpoint / 2))
    for _ in range(_NEWTON_STEPS):
        relative = extra_outlay * math.exp(-log_c)
        gain = -math.expm1(-power * math.log1p(relative))
        slope = power * (1 + (1 - gain) / gain * relative / (1 + relative))
        step = (math.log(gain) - power * log_c - target) / slope
        if not math.isfinite(step):  # c has underflowed: the dearer option wins once affordable
            return 0.0
        log_c += step
        if abs(step) < _LAST_STEP:
            break
    return math.exp(log_c)


@compiled
def climb(
    order: Array, outlay: Floats, prospect: Floats, aversion: float, options: Array, cutoffs: Floats
) -> int:
    """Fill `options` and `cutoffs` with the ladder, and return the number of its rungs.

    `order` sorts the options by outlay, and the earlier one wins a tie. A prospect of minus
    infinity bars an option. The cut-off after the last rung is infinite.
    """
    rungs, best = 0, -math.inf
    for option in order:
        if prospect[option] <= best:
            continue
        best = prospect[option]
        while rungs:
            rival = options[rungs - 1]
            extra = outlay[option] - outlay[rival]
            if extra > 0:
                left = indifferent_consumption(extra, best - prospect[rival], aversion)
                cutoffs[rungs] = outlay[option] + left
                if cutoffs[rungs] > cutoffs[rungs - 1]:
                    break
            rungs -= 1
        if not rungs:
            cutoffs[0] = outlay[option]
        options[rungs] = option
        rungs += 1
    cutoffs[rungs] = math.inf
    return rungs
