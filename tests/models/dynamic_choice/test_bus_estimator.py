import polars as pl
import pytest

import abm


def test_rusts_buses_give_the_known_estimates(scratch):
    real = abm.sample("dynamic_choice/bus_data")
    found = abm.estimate("dynamic_choice", real.table)
    figures = [*found.estimates.values(), found.summary["log_likelihood"]]
    assert figures == pytest.approx([11.20, 16.41, -298.55], abs=0.005)
    assert "104 rows have no decision" in " ".join(found.notes)
    assert (real.truth, "John Rust" in real.origin) == ({}, True)


def test_the_mixed_model_and_the_law_of_driving_are_recovered(scratch):
    drawn = abm.sample("dynamic_choice/mixed_sd_2", increment_mean=5, panel_months=120)
    found = abm.estimate("dynamic_choice/mixed_sd_0", drawn.table, mixed=True, cost_draws=30)
    for name, estimate, std_error in found.table["parameter", "estimate", "std_error"].rows():
        assert abs(estimate - drawn.truth[name]) < 3 * std_error
    assert found.summary["increment_mean"] == pytest.approx(5, abs=0.05)


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("bus_id", [7, None, 7]),
        ("month", [0, 0, 2]),
        ("month", [0.0, 0.5, 2.0]),
        ("mileage", [0, -1, 50]),
        ("mileage", ["0", "many", "50"]),
        ("replaced", [0, 2, None]),
    ],
)
def test_a_bad_entry_is_refused_by_row_and_column(column, values, scratch):
    good = {"bus_id": [7] * 3, "month": [0, 1, 2], "mileage": [0, 9, 5], "replaced": [0, 1, None]}
    pl.DataFrame(good | {column: values}).write_csv("buses.csv")
    with pytest.raises(abm.InputError, match=f"row 3, column '{column}'"):
        abm.estimate("dynamic_choice", "buses.csv")


def test_mileage_given_in_thousands_is_refused(scratch):
    table = abm.sample("dynamic_choice/bus_data").table.with_columns(pl.col("mileage") / 1000)
    with pytest.raises(abm.InputError, match="Give mileage in miles"):
        abm.estimate("dynamic_choice", table)
