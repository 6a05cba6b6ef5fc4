"""The chapter's general results, each checked on the oracle."""

from collections.abc import Callable, Mapping

from abm.engine.model import Claim

_SOURCE = "section 3"


def check(solve: Callable[[str], Mapping[str, float]]) -> list[Claim]:
    """`solve` gives the moments of a preset."""
    base, transit = solve("benchmark"), solve("transit_99")
    leaving, floor, tax = solve("self_employment_10"), solve("minimum_wage_100"), solve("tax_20")
    premium, given_size = base["foreign_premium"], base["foreign_premium_given_size"]
    return [
        Claim(
            "High-productivity firms produce more than moderate ones.",
            _SOURCE,
            base["output_high"] > base["output_moderate"],
            f"Outputs are {base['output_high']:.3f} and {base['output_moderate']:.3f}.",
        ),
        Claim(
            "They pay the young less than moderate firms do, and the old more.",
            _SOURCE,
            base["wage_young"] < 1 < base["wage_experienced"],
            f"They pay {base['wage_young']:.3f} and {base['wage_experienced']:.3f}, against 1.",
        ),
        Claim(
            "Foreign firms pay more on average than domestic ones.",
            _SOURCE,
            base["mean_wage_foreign"] > base["mean_wage_domestic"],
            f"Mean wages are {base['mean_wage_foreign']:.3f} and {base['mean_wage_domestic']:.3f}.",
        ),
        Claim(
            "At equal size the foreign premium is gone: under a tenth of it is left.",
            _SOURCE,
            abs(given_size) < 0.1 * premium,
            f"It is {premium:.4f} in logs, and {given_size:.4f} given size.",
        ),
        Claim(
            "Transit and self-employment can leave high firms paying less on average.",
            _SOURCE,
            leaving["mean_wage_foreign"] < 1,
            f"Their mean wage is {leaving['mean_wage_foreign']:.3f} in self_employment_10.",
        ),
        Claim(
            "More productive transit draws workers away without changing any wage rate.",
            "Table 3.1",
            transit["transit_share"] > base["transit_share"]
            and abs(transit["wage_experienced"] - base["wage_experienced"]) < 1e-9,
            f"In transit_99, {transit['transit_share']:.1%} move and trained workers earn "
            f"{transit['wage_experienced']:.3f}.",
        ),
        Claim(
            "Prospects of self-employment lower high firms' wages, which sets off transit.",
            "Table 3.2",
            leaving["wage_experienced"] < base["wage_experienced"] and leaving["transit_share"] > 0,
            f"In self_employment_10, trained workers earn {leaving['wage_experienced']:.3f} and "
            f"{leaving['transit_share']:.1%} move.",
        ),
        Claim(
            "A minimum wage shrinks high firms, and so does a progressive tax.",
            "Tables 3.3 and 3.4",
            max(floor["output_high"], tax["output_high"]) < base["output_high"],
            f"Their output falls from {base['output_high']:.3f} to {floor['output_high']:.3f} in "
            f"minimum_wage_100 and {tax['output_high']:.3f} in tax_20.",
        ),
    ]
