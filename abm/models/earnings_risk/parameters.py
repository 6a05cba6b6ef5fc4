"""Parameters of `earnings_risk`. The defaults are men's panel and the choices of both sexes."""

from typing import Any

from abm.engine.parameters import Parameters, parameter


def _index(default: float, meaning: str, symbol: str) -> Any:
    return parameter(default, f"probit: {meaning}", symbol, ge=-50, le=50)


def _pay(default: float, meaning: str, symbol: str) -> Any:
    return parameter(default, f"log earnings: {meaning}", symbol, ge=-25, le=25)


def _utility(default: float, meaning: str) -> Any:
    return parameter(default, f"utility: {meaning}", ge=-1_000, le=1_000)


class EarningsParameters(Parameters):
    selection_constant: float = _index(-4.327, "constant", "γ0")
    selection_age: float = _index(0.705, "age / 10", "γ1")
    selection_age_squared: float = _index(-0.827, "age² / 1000", "γ2")
    selection_married: float = _index(-0.006, "being married", "γ3")
    selection_spouse: float = _index(0.453, "having a self-employed spouse", "γ4")
    state_dependence: float = _index(2.590, "having been self-employed last year", "φ")
    initial_state_effect: float = _index(1.962, "having been self-employed in year 0", "ψ")
    # The loading of earnings on the effect divides by its variance.
    selection_effect_sd: float = parameter(
        0.760, "probit: deviation of the permanent effect", "σμ", ge=0.01, le=5
    )

    earnings_constant: float = _pay(15.109, "constant, for earnings in øre", "b0")
    earnings_age: float = _pay(0.707, "age / 10", "b1")
    earnings_age_squared: float = _pay(-0.834, "age² / 1000", "b2")
    earnings_married: float = _pay(0.110, "being married", "b3")
    correction_current: float = _pay(-0.062, "this year's error of the probit", "τ1")
    correction_mean: float = _pay(-0.012, "the probit's mean error over all years", "τ2")
    permanent_sd: float = parameter(
        0.6656, "log earnings: deviation of the permanent part", "σa", ge=0, le=10
    )
    transitory_sd: float = parameter(
        0.4557, "log earnings: deviation of the yearly shock", "σe", ge=0, le=10
    )

    initial_share: float = parameter(0.131, "share self-employed in year 0", ge=0, le=1)
    married_share: float = parameter(0.7, "share married", ge=0, le=1)
    spouse_share: float = parameter(0.1, "share with a self-employed spouse", ge=0, le=1)
    panel_years: int = parameter(10, "length of the panel", "T", "years", ge=1, le=40)

    utility_mean: float = _utility(1.58, "mean income, per 100,000 kroner")
    utility_variance: float = _utility(-0.15, "variance of the permanent part of income")
    utility_skewness: float = _utility(-0.02, "skewness of the permanent part of income")
    constant_self_employed: float = _utility(-1.415, "constant of self-employment")
    constant_wage_work: float = _utility(1.903, "constant of wage work")
    unemployment_income: float = parameter(
        100_000.0, "income when unemployed", unit="kroner a year", ge=0, le=1e7
    )
