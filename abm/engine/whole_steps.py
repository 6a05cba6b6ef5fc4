"""The rule that a grid's step goes into its length."""

from abm.engine.parameters import Parameters
from abm.errors import InputError


def require_whole_steps(p: Parameters, step: str, length: str, most: int) -> None:
    """`step` and `length` name two of the parameters."""
    steps = getattr(p, length) / getattr(p, step)
    if not 1 <= steps <= most or abs(steps - round(steps)) > 1e-6:
        raise InputError(
            f"{step} = {getattr(p, step):g} is not allowed: it must go into {length} = "
            f"{getattr(p, length):g} a whole number of times, at most {most:,}."
        )
