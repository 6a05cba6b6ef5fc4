"""The names and meanings of what `entrepreneurship` reports."""

from abm.engine.model import Column
from abm.engine.statistics import Figure, Moment, Variable

HAZARD_YEARS = (1, 2, 3, 4, 5, 7, 10, 15, 20, 30)

# Half-widths that are precise enough for a share and for a hazard near zero.
_SHARE, _HAZARD = 0.002, 0.001

_RULES = {
    "entry_cash_threshold": "cash at which a wage worker with h = 1 opens a business",
    "exit_cash_threshold": "cash below which an entrepreneur with h = 1 closes it",
    "entry_cash_threshold_top": "the entry threshold at the highest human capital",
    "exit_cash_threshold_top": "the exit threshold at the highest human capital",
    "entry_consumption_drop": "fall in consumption as cash passes the entry threshold",
    "exit_consumption_drop": "fall in consumption as cash passes the exit threshold",
    "saving_cash_threshold": "cash at which a wage worker starts to save",
    "unconstrained_capital": "capital of a business without a credit limit, k* at h = 1",
    "unconstrained_cash_threshold": "cash at which a wage worker opens a business of size k*",
    "trap_asset_threshold": "least assets at birth that give an even chance of a business at T",
    "trap_cash_threshold": "the same, plus the wage",
    "initial_value": "mean lifetime utility of newborns",
}

# name: (meaning, unit, the half-width that is precise enough near zero)
CROSS_SECTION = {
    "entrepreneur_share": ("share who run a business", "", _SHARE),
    "mean_assets": ("mean assets at the start of the year", "goods", 0.0),
    "mean_assets_workers": ("mean assets of wage workers", "goods", 0.0),
    "mean_assets_entrepreneurs": ("mean assets of entrepreneurs", "goods", 0.0),
    "mean_human_capital": ("mean human capital", "", 0.0),
    "mean_income": ("mean wage or profit, without interest", "goods a year", 0.0),
    "mean_consumption": ("mean consumption", "goods a year", 0.0),
}
_HEADLINE = ("entrepreneur_share", "mean_assets", "mean_consumption")

CLAIMS = {
    "trap_in_paper_range": "the poverty trap ends at assets between 0.5 and 0.75",
    "cohort_stays_out": "under 5% of the cohort end up in business",
    "cohort_splits": "the cohort splits: between 5% and 95% end up in business",
    "cohort_all_enter": "over 95% of the cohort end up in business",
    "exit_hazard_falls": "the hazard of closing falls over a business's first five years",
    "exit_hazard_humped": "the hazard of closing first rises and then falls",
    "exit_hazard_rises_late": "the hazard of closing falls, and rises again after 20 years",
    "entry_hazard_spikes_at_one": "the hazard of entry is higher after one year than after two",
    "entry_hazard_humped": "the hazard of entry peaks after 3 to 10 years and then falls back",
    "band_exceeds_costs": "entry takes more cash than staying, by more than the switching costs",
    "entry_delayed": "switching costs raise the cash at which people enter",
    "exit_delayed": "switching costs lower the cash at which people exit",
    "threshold_falls_with_human_capital": "people with more human capital enter with less cash",
    "band_narrows_with_human_capital": "entry and exit thresholds converge as human capital rises",
    "band_reversed": "at the highest human capital, staying takes more cash than entry",
    "novice_always_exits": "an entrepreneur with h = 1 closes, however rich",
}

MOMENTS = (
    *(
        Moment(name, f"{meaning}, cohort at T", headline=name in _HEADLINE, absolute=absolute)
        for name, (meaning, _, absolute) in CROSS_SECTION.items()
    ),
    Moment("assets_gini", "Gini coefficient of assets, cohort at T", headline=True),
    Moment("ever_entered_share", "share who ran a business by T", headline=True, absolute=_SHARE),
    Moment("mean_first_entry_period", "their years of wage work before it", headline=True),
    Moment("entries_per_person", "businesses opened by T, per head", absolute=_SHARE),
    Moment("top_asset_share", "share of the cohort held at asset_max at T", absolute=_SHARE),
    *(
        Moment(f"stationary_{name}", f"{meaning}, stationary population", absolute=absolute)
        for name, (meaning, _, absolute) in CROSS_SECTION.items()
    ),
    Moment("stationary_assets_gini", "Gini coefficient of assets, stationary population"),
    *(
        Moment(
            f"{move}_hazard_{year}", f"chance that {spell} ends in year {year}", absolute=_HAZARD
        )
        for move, spell in (("exit", "a business"), ("entry", "a spell of wage work"))
        for year in HAZARD_YEARS
    ),
    *(Moment(name, meaning, is_input=True) for name, meaning in _RULES.items()),
    *(Moment(name, f"1 if {claim}", is_input=True) for name, claim in CLAIMS.items()),
)

VARIABLES = (
    Variable("assets", "Assets", "the cohort"),
    Variable("stationary_assets", "Assets", "the stationary population"),
)

FIGURES = (
    Figure("consumption_rule", "Consumption rule", "Cash on hand", "Consumption"),
    Figure("saving_rule", "Saving rule", "Assets", "Expected change in assets"),
    Figure("trap", "The poverty trap", "Assets at birth", "Chance of running a business at T"),
    Figure("choice", "Entry and exit thresholds", "Cash on hand", "Chance of choosing business"),
    Figure("thresholds", "Thresholds by human capital", "Human capital", "Cash on hand"),
    Figure("wealth_by_start", "Wealth paths by assets at birth", "Age", "Mean assets"),
    Figure("wealth", "Wealth of the cohort", "Age", "Mean assets"),
    Figure("entrepreneurs", "Entrepreneurs in the cohort", "Age", "Share"),
    Figure("exit_hazard", "Hazard of closing a business", "Years in business", "Chance"),
    Figure("entry_hazard", "Hazard of opening a business", "Years in wage work", "Chance"),
)

_SERIES = {
    "wage_workers": Column("people in wage work", "people"),
    "entrepreneurs": Column("people who run a business", "people"),
    "entries": Column("businesses in their first year", "people"),
    "exits": Column("people in their first year back in wage work", "people"),
    **{name: Column(meaning, unit) for name, (meaning, unit, _) in CROSS_SECTION.items()},
}

COLUMNS = {
    "population": Column(
        "people in the cohort, and as many in the stationary population", "people"
    ),
    **{name: Column(f"{meaning}, cohort", unit) for name, (meaning, unit) in _SERIES.items()},
    **{
        f"stationary_{name}": Column(f"{meaning}, stationary population", unit)
        for name, (meaning, unit) in _SERIES.items()
    },
    "stationary_deaths": Column("people replaced by a newborn", "people"),
    "stationary_entrepreneur_deaths": Column(
        "those of them who ran a business last year", "people"
    ),
    "assets": Column("assets at the start of the year, interest included, a", "goods"),
    "human_capital": Column("human capital, h"),
    "capital": Column("capital of the person's business, k", "goods"),
    "consumption": Column("consumption, c", "goods a year"),
    "next_assets": Column("assets chosen for next year, a'", "goods"),
    "next_state": Column("occupation chosen for next year"),
    "age": Column("completed years since birth", "years"),
    "first_entry_age": Column("age in the first year of the first business, if any", "years"),
}
