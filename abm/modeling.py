"""The pieces from which to build a model of your own. docs/your-own-model.md shows how."""

from abm.compiled import compiled
from abm.economics.bargaining import nash_split
from abm.economics.distribution import Distribution, ratio
from abm.economics.matching import bounded_contact_rates, cobb_douglas_contact_rate
from abm.engine.model import Column, Model, Plan, Setup, Simulation, SteadyState
from abm.engine.parameters import Parameters, parameter
from abm.engine.statistics import Moment, Statistics, Variable
from abm.engine.tables import frame, labels, only
from abm.kernels.draws import normal, stream, uniform, uniforms
from abm.kernels.meetings import meet

__all__ = [
    "Column",
    "Distribution",
    "Model",
    "Moment",
    "Parameters",
    "Plan",
    "Setup",
    "Simulation",
    "Statistics",
    "SteadyState",
    "Variable",
    "bounded_contact_rates",
    "cobb_douglas_contact_rate",
    "compiled",
    "frame",
    "labels",
    "meet",
    "nash_split",
    "normal",
    "only",
    "parameter",
    "ratio",
    "stream",
    "uniform",
    "uniforms",
]
