"""Parameters of `training`. The defaults are the paper's printed values for the UK."""

from abm.engine.parameters import parameter
from abm.models.ladder import LadderParameters


class TrainingParameters(LadderParameters):
    entry_share_twice: int = parameter(
        0, "1 applies the entry share twice, as the paper seems to; oracle only", ge=0, le=1
    )
    imposed_matching_curvature: float | None = parameter(
        None, "if set, matches train as they would in the economy with this η", ge=0.01, le=50
    )
    imposed_distortion_elasticity: float | None = parameter(
        None, "if set, matches train as they would in the economy with this ζ", ge=0, le=1
    )
