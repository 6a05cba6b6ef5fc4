"""abm transition"""

from typing import Annotated, Any

import abm
from abm.cli import arguments as args
from abm.cli.output import (
    command,
    print_about,
    print_json,
    print_report,
    print_table,
    print_text,
    report_in,
)

FundedBy = Annotated[
    str | None, args.text_option("--funded-by", "TAX", "The tax that pays for the reform.")
]


def transition(
    scenario: args.ScenarioName,
    settings: Annotated[
        list[str] | None, args.text_option("--set", "NAME=VALUE", "A reform in period 0.")
    ] = None,
    funded_by: FundedBy = None,
    periods: Annotated[
        str | None, args.text_option("--periods", "P", "Periods to give; the solver's by default.")
    ] = None,
    out: args.Out = None,
    overwrite: args.Overwrite = False,
    as_json: args.Json = False,
) -> None:
    """Solve the exact path of a reform, who gains from it and what it costs, with no agents."""
    with command(as_json):
        from abm.inputs.scenario import with_opening_reform
        from abm.results.manifest import about

        chosen = with_opening_reform(abm.scenario(scenario), args.changes(settings), funded_by)
        found = abm.transition(chosen, periods=periods, out=out, overwrite=overwrite or None)
        if as_json:
            places = {"scenario": chosen.name, "out": found.path, "report": report_in(found.path)}
            print_json(places | document(found))
        else:
            print_about(about(found.scenario))
            print_transition(found)
            print_text(
                f"Residual: {found.residual:.1e}. A longer horizon moves the market by "
                f"{found.horizon_error:.1e}."
            )
            print_report(found.path)


def document(found: "abm.Transition") -> dict[str, Any]:
    names = ("residual", "horizon_error", "ends", "gains", "costs", "totals", "funding", "notes")
    path = found.moments.drop("period").to_dict(as_series=False)
    return {"path": path} | {name: getattr(found, name) for name in names}


def print_transition(found: "abm.Transition") -> None:
    from abm.declared.economy import PERIODS_A_YEAR
    from abm.inputs.scenario import model_of
    from abm.report.transition_words import cost_sentences, effects_by_year, group_label
    from abm.report.words import calendar

    period, reforms = model_of(found.scenario).period, found.scenario.reforms
    for line in (*(calendar(reform._asdict(), period) for reform in reforms), *found.notes):
        print_text(line)
    if found.gains.is_empty():
        print_text("There is no news, so nothing moves. Give a reform with --set NAME=VALUE.")
        return
    first = found.gains["news"][0]
    print_text(f"Mean changes under perfect foresight, in years from {period} {first}:")
    print_table(*effects_by_year(found.moments, found.ends, first, PERIODS_A_YEAR[period]))
    print_text("Exact gains at the news, by group before it. Firms' are % of their value:")
    gains = found.gains.filter(news=first)
    rows = gains.select("by", "group", "value_change", "percent", "share_gaining").rows()
    print_table(
        ["by", "group", "change in value", "% of lifetime income", "share who gain"],
        (
            [by, group_label(by, group), change, percent, share and round(share, 4)]
            for by, group, change, percent, share in rows
        ),
    )
    for line in cost_sentences(found.totals, found.funding):
        print_text(line)
