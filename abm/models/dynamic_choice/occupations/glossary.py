"""The names and meanings of what the choice of occupation reports."""

from abm.engine.model import Column
from abm.engine.statistics import Figure, Moment, Variable

# Spells of this many years or more are counted together.
LONGEST_SPELL = 16

DURATION_CLASSES = {
    "1": slice(0, 1),
    "2": slice(1, 2),
    "3_5": slice(2, 5),
    "6_10": slice(5, 10),
    "11_plus": slice(10, None),
}
EXPERIENCE_CLASSES = {"0_5": (0, 5), "5_10": (5, 10), "10_20": (10, 20), "20_plus": (20, 1e9)}

# A half-width that is precise enough for a mean of logs, which can be near zero.
_LOG = 0.005


def _words(name: str) -> str:
    return name.replace("_plus", " or more").replace("_", " to ")


MOMENTS = (
    Moment("self_employed_share", "share of people who are self-employed", headline=True),
    Moment("entry_rate", "share of last year's wage workers who switch", headline=True),
    Moment("exit_rate", "share of last year's self-employed who switch", headline=True),
    Moment("switching_rate", "share of all who worked last year who switch", headline=True),
    Moment("newcomer_self_employed_share", "share of newcomers who start self-employed"),
    Moment("mean_experience", "mean experience"),
    Moment("mean_experience_self_employed", "mean experience of the self-employed"),
    Moment("mean_taste_self_employed", "mean taste μn of the self-employed", absolute=_LOG),
    Moment("mean_log_earnings", "mean log earnings", headline=True, absolute=_LOG),
    Moment("sd_log_earnings", "deviation of log earnings"),
    Moment("mean_log_earnings_wage_work", "mean log wage", absolute=_LOG),
    Moment("mean_log_earnings_self_employed", "the same of the self-employed", absolute=_LOG),
    *(
        Moment(f"{flow}_hazard_{years}", f"{flow} rate after year {_words(years)} of {spell}")
        for flow, spell in (("entry", "wage work"), ("exit", "self-employment"))
        for years in DURATION_CLASSES
    ),
    *(
        Moment(
            f"log_earnings_experience_{name}",
            f"mean log earnings with experience of {_words(name)}",
            absolute=_LOG,
        )
        for name in EXPERIENCE_CLASSES
    ),
)

VARIABLES = (
    Variable("earnings", "Earnings", "people", log_scale=True),
    Variable("experience", "Experience", "people"),
)

FIGURES = (
    Figure("exit_hazard", "Leaving self-employment", "Years self-employed", "Share who switch"),
    Figure("entry_hazard", "Leaving wage work", "Years in wage work", "Share who switch"),
    Figure("earnings_profile", "Earnings by experience", "Experience", "Mean log earnings"),
    Figure("share_profile", "Self-employment by experience", "Experience", "Share self-employed"),
)

COLUMNS = {
    "population": Column("people alive", "people"),
    "self_employed": Column("people who are self-employed", "people"),
    "wage_workers": Column("people in wage work", "people"),
    "entries": Column("people who became self-employed, newcomers included", "people"),
    "exits": Column("self-employed who took up wage work", "people"),
    "retirements": Column("people who retired and were replaced", "people"),
    "retirements_self_employed": Column("those of them who were self-employed", "people"),
    "self_employed_share": Column("share of people who are self-employed"),
    "mean_experience": Column("mean experience"),
    "mean_log_earnings": Column("mean log earnings"),
    "experience": Column("human capital, h"),
    "taste": Column("permanent taste for self-employment, μn", "log earnings a year"),
    "age": Column("completed years since entry", "years"),
}
