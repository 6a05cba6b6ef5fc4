"""Parameters of `cross_skill`. The defaults invert the thesis's posterior means."""

from abm.engine.parameters import Parameters, parameter

_WEEK, _FLOW, _ONCE = "a week", "dollars a week", "dollars"
_MONEY = {"ge": -1e9, "le": 1e9}
_OUTPUT = {"ge": 0, "le": 1e9}

POLICIES = (
    "employment_subsidy_low",
    "employment_subsidy_high",
    "hiring_subsidy_low",
    "hiring_subsidy_high",
    "firing_tax_low",
    "firing_tax_high",
    "unemployment_benefit",
)


class CrossSkillParameters(Parameters):
    discount_rate: float = parameter(0.0006, "discount rate", "r", _WEEK, ge=1e-6, le=1)
    low_skill_share: float = parameter(
        0.727, "share of workers who are low-skilled", "μ", ge=1e-6, le=1 - 1e-6
    )
    bargaining_power: float = parameter(0.551, "worker's share of the surplus", "β", ge=0, le=1)
    separation_rate_simple: float = parameter(
        0.020, "rate at which simple jobs end", "δs", _WEEK, ge=1e-6, le=10
    )
    separation_rate_complex: float = parameter(
        0.014, "rate at which complex jobs end", "δc", _WEEK, ge=1e-6, le=10
    )
    matching_efficiency: float = parameter(
        2.0, "meetings of a seeker when there is one vacancy for each", "A", _WEEK, ge=1e-4, le=1e4
    )
    matching_elasticity: float = parameter(
        0.5, "elasticity of meetings to seekers", "a", ge=0.05, le=0.95
    )
    output_simple_low: float = parameter(
        203.21747450876046,
        "output of a low-skilled worker in a simple job",
        "y_sl",
        _FLOW,
        **_OUTPUT,
    )
    output_simple_high: float = parameter(
        295.2315726351427,
        "output of a high-skilled worker in a simple job",
        "y_sh",
        _FLOW,
        **_OUTPUT,
    )
    output_complex_high: float = parameter(
        364.24389560769833, "output of a complex job", "y_ch", _FLOW, **_OUTPUT
    )
    unemployment_income: float = parameter(
        161.0499142724617, "income out of work, before any benefit", "b0", _FLOW, **_MONEY
    )
    vacancy_cost: float = parameter(
        53354.11351186424, "cost of an open vacancy of either kind", "κ", _FLOW, ge=1e-6, le=1e15
    )
    employment_subsidy_low: float = parameter(
        0.0, "paid to the employer of a low-skilled worker; below 0, a tax", "a_l", _FLOW, **_MONEY
    )
    employment_subsidy_high: float = parameter(
        0.0, "paid to the employer of a high-skilled worker; below 0, a tax", "a_h", _FLOW, **_MONEY
    )
    hiring_subsidy_low: float = parameter(
        0.0, "paid to the firm at each hire of a low-skilled worker", "H_l", _ONCE, **_MONEY
    )
    hiring_subsidy_high: float = parameter(
        0.0, "paid to the firm at each hire of a high-skilled worker", "H_h", _ONCE, **_MONEY
    )
    firing_tax_low: float = parameter(
        0.0, "paid by the firm when a low-skilled worker's job ends", "F_l", _ONCE, **_MONEY
    )
    firing_tax_high: float = parameter(
        0.0, "the same for a high-skilled worker, unless she quits", "F_h", _ONCE, **_MONEY
    )
    unemployment_benefit: float = parameter(
        0.0, "paid by the state to the unemployed", "z", _FLOW, **_MONEY
    )

    @property
    def idle_income(self) -> float:
        """b = b0 + z, all that an unemployed worker receives."""
        return self.unemployment_income + self.unemployment_benefit
