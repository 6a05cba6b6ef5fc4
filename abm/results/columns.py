"""The meaning of the columns that every model shares."""

from typing import Any

from abm.engine.model import Column, Model

SHARED = {
    "worker_id": Column("names one person for life; never reused"),
    "firm_id": Column("names one firm for life; null for a person without an employer"),
    "state": Column("the person's place in the labor market"),
    "size": Column("workers employed", "people"),
    "window": Column("the periods covered, as first..last"),
    "variable": Column("what is distributed"),
    "lower": Column("lower edge of the bin, included"),
    "upper": Column("upper edge of the bin, excluded"),
    "moment": Column("name of the statistic"),
    "meaning": Column("what the statistic is"),
    "simulated": Column("value among the agents"),
    "std_error": Column("standard error of the simulated value"),
    "oracle": Column("value in the exact steady state"),
    "published": Column("value in the paper, if the parameters are a preset's"),
    "verdict": Column("agrees, differs, too_noisy, input, undefined or unsettled"),
    "headline": Column("whether the run validates only if this moment agrees"),
    "cases": Column("people or firms behind the estimate, per head, where they may be few"),
    "probability": Column("the oracle's quantile next to which the limit lies"),
    "limit": Column("the share compared is that strictly below this value"),
    "figure": Column("the figure that the curve belongs to"),
    "label": Column("the curve within the figure"),
    "x": Column("position along the curve"),
    "origin": Column("state in one period"),
    "destination": Column("state in the next period"),
    "people": Column("observations behind the figure", "people"),
    "rate": Column("share of those in the origin who are in the destination a period later"),
    "hazard": Column("share of the spells of this length that end within a period"),
    "statistic": Column("name of the statistic of wages"),
    "value": Column("its value"),
    "population_share": Column("share of earners, lowest wages first"),
    "wage_share": Column("their share of all wages"),
    "group": Column("the column of the workers by which they are grouped"),
    "within": Column("variance of log wages within groups"),
    "between": Column("variance of log wages between groups"),
}


def columns_of(model: Model[Any, Any]) -> dict[str, Column]:
    period = model.period
    timed = {
        "period": Column("counted from the end of burn-in, so negative during it", f"{period}s"),
        "wage": Column("wage; null for a person who earns none", f"goods a {period}"),
        "income": Column("income after taxes and transfers", f"goods a {period}"),
        "duration": Column("completed periods in the current job or state", f"{period}s"),
        "duration_from": Column("shortest completed duration in the row", f"{period}s"),
        "duration_to": Column("longest completed duration in the row", f"{period}s"),
    }
    return SHARED | timed | dict(model.columns)
