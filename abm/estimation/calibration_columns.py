"""The meaning of the columns of a calibration's tables."""

from abm.engine.model import Column

CALIBRATION = {
    "parameter": Column("name of the free parameter"),
    "start": Column("its value before calibration"),
    "estimate": Column("its value at the best fit"),
    "std_error": Column("standard error of the estimate or target"),
    "lower": Column("lower end of the 95% interval"),
    "upper": Column("upper end of the 95% interval"),
    "status": Column("interior, on_bound, at_edge (of the equilibria) or unidentified"),
    "moment": Column("name of the statistic"),
    "preset": Column("the economy that the target is about; null for the scenario itself"),
    "target": Column("value in the data"),
    "weight": Column("multiplies the squared gap; 0 if the target was not fitted"),
    "before": Column("the oracle's value before calibration"),
    "oracle": Column("the oracle's value at the estimates"),
    "relative_gap": Column("oracle less target, over the target's size"),
    "gap_in_errors": Column("oracle less target, over the target's standard error"),
    "derivative": Column("change in the estimate for a unit change in the target"),
    "elasticity": Column("percent change in the estimate for 1% in the target"),
    "in_errors": Column("change in the estimate for a standard error in the target, in its own"),
    "loss": Column("weighted sum of squared gaps where the search from one start ended"),
    "converged": Column("whether that search ended before its steps ran out"),
    "mean": Column("posterior mean"),
    "sd": Column("posterior standard deviation"),
    "r_hat": Column("rank-normalized split R-hat across two independent ensembles"),
    "effective_draws": Column("draws over their integrated autocorrelation time"),
    "walker": Column("the member of an ensemble; the first half make up one, the rest the other"),
    "draw": Column("its step, counted from the end of warm-up"),
}
