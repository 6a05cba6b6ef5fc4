"""The example notebook, cell by cell, as a notebook would show it."""

import html
import json
import shutil

import polars as pl
import pytest
import rich.console
from matplotlib.figure import Figure

import abm


def test_the_example_notebook_shows_tables_figures_and_progress(
    scratch, repository, monkeypatch, capsys
):
    shutil.copy(repository / "scenarios/mortensen_pissarides.py", scratch)
    monkeypatch.setattr(rich.console, "_is_jupyter", lambda: True)
    notebook = json.loads((repository / "scenarios/higher_benefit.ipynb").read_text("utf-8"))
    names, shown = {}, []
    for cell in (cell for cell in notebook["cells"] if cell["cell_type"] == "code"):
        exec("".join(cell["source"][:-1]), names)
        shown.append(eval(cell["source"][-1], names))
    solution, reform, figure, gains = shown
    assert "unemployment_rate" in solution._repr_html_()
    assert "<h1>Benefit raised from 0.6 to 0.7</h1>" in html.unescape(reform._repr_html_())
    assert ">mortensen_pissarides.py/benchmark (" in html.unescape(reform._repr_html_())
    assert isinstance(figure, Figure)
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert gains["percent"].min() > 0
    assert "\rbaseline" in capsys.readouterr().err
    with pytest.raises(abm.InputError, match="Unknown figure 'Inflation'"):
        reform.plot("Inflation")


def test_results_without_a_page_show_their_table_and_keep_text_as_text():
    table = pl.DataFrame({"moment": ["<i>"] * 60, "value": range(60), "std_error": 0.1})
    shown = abm.SurveyTargets(table, ("<b>Town</b> was not read.",), None)._repr_html_()
    assert shown.count("&lt;i&gt;") == 60
    assert "<p>&lt;b&gt;Town" in shown
    assert "Colombia: unified/colombia" in abm.country("COL")._repr_html_()
