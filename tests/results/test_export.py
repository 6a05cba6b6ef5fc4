import codecs
import csv
import json
import math
import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import abm
from abm.api import comparisons, exports, runs
from abm.report.latex import tabular
from abm.results import dta, stored_tables
from abm.results.files import write_table
from abm.results.folder import Draft


@pytest.fixture(scope="module")
def run(tiny, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runs, "write_run_page", lambda *arguments: None)
        return abm.run(tiny, panel=0.05, out=tmp_path_factory.mktemp("export") / "run")


@pytest.fixture
def no_figures(monkeypatch):
    monkeypatch.setattr(exports, "write_figures", lambda *arguments: None)


def every_table(run):
    return {name: run.table(name) for name in run.tables} | {"panel": run.panel.collect()}


def holding(table):
    """A run folder with only this table."""
    draft = Draft.claim("made", True, "", "run", {})
    write_table(draft.stage / "workers.parquet", pl.DataFrame(table), {})
    draft.publish()
    return draft.path


@pytest.mark.draws
def test_csv_keeps_every_digit_and_figures_are_pdf(run, command, monkeypatch):
    monkeypatch.setattr(stored_tables, "_ROWS_A_PIECE", 700)
    out = Path(json.loads(command("export", run.path, "--json").stdout)["out"])
    assert out.parent == run.path
    for name, table in every_table(run).items():
        found = pl.read_csv(out / f"{name}.csv", schema=table.schema)
        assert_frame_equal(found, table, check_exact=True)
    codebook = pl.read_csv(out / "codebook.csv").filter(table="workers", column="wage")
    assert codebook["unit"].item() == "goods a quarter"
    assert (out / "codebook.csv").read_bytes().startswith(codecs.BOM_UTF8 + b'"table"')
    figure = (out / "figures/wages_by_experience.pdf").read_bytes()
    assert figure.startswith(b"%PDF")
    assert b"/Type3" not in figure
    assert "--overwrite" in command("export", run.path).stderr


def test_stata_files_read_back_with_their_labels(run, scratch, no_figures):
    out = abm.export(run.path, "dta", out="stata")
    for name, table in every_table(run).items():
        found = pd.read_stata(out / f"{name}.dta")
        assert list(found) == table.columns
        for column in table:
            missing = {"": None} if column.dtype == pl.String else {}
            meant = {"no": False, "yes": True} if column.dtype == pl.Boolean else missing
            values = [None if pd.isna(x) else meant.get(x, x) for x in found[column.name]]
            assert values == [missing.get(x, x) for x in column], (name, column.name)
    with pd.read_stata(out / "spells.dta", iterator=True) as reader:
        labels, codes = reader.variable_labels(), reader.value_labels()
    assert labels["wage"] == "wage; null for a person who earns none (goods a quarter)"
    assert codes["state"] == codes["next_state"] == {1: "employed", 2: "unemployed"}


def test_stata_keeps_values_at_the_edges_of_its_types(scratch, no_figures, monkeypatch):
    monkeypatch.setattr(stored_tables, "_ROWS_A_PIECE", 1)
    edges = {
        f"n{k}": [edge, -edge - 1, None]
        for k, edge in enumerate([99, 101, 32_741, 2**31 - 1, 2**53 - 1])
    }
    texts = {"note": ["η" * 1500, "", "x"], "nothing": pl.Series([None] * 3, dtype=pl.String)}
    folder = holding(edges | texts)
    found = pd.read_stata(abm.export(folder, "dta") / "workers.dta")
    for name, values in edges.items():
        assert found[name].tolist()[:2] == values[:2]
        assert math.isnan(found[name][2])
    assert found["note"].tolist() == texts["note"]


def test_stata_files_have_the_bytes_that_pandas_writes(scratch, monkeypatch):
    """Stata is known to open those."""
    monkeypatch.setattr(dta, "_BYTES_A_WRITE", 1)
    columns = {
        "code": (dta.BYTE, "%8.0g", pd.array([1, None, 2], "Int8")),
        "small": (dta.INT, "%8.0g", pd.array([-300, None, 7], "Int16")),
        "large": (dta.LONG, "%12.0g", pd.array([None, 10**9, 0], "Int32")),
        "wage": (dta.DOUBLE, "%10.0g", [0.1, math.nan, -1e300]),
        "word": (dta.text_storage(5), "%5s", ["wage", "", "café"]),
        "essay": (dta.text_storage(3000), "%9s", ["η" * 1500, "", "η" * 1500]),
    }
    codes, labels = {"code": {1: "employed", 2: "chômeur"}}, dict.fromkeys(columns, "φ" * 80)
    table = pd.DataFrame({name: values for name, (_, _, values) in columns.items()})
    table.to_stata(
        "theirs.dta", write_index=False, version=118, byteorder="<", data_label="title",
        variable_labels=labels, value_labels=codes, convert_strl=["essay"],
    )  # fmt: skip
    variables = [
        dta.Variable(name, storage, display, labels[name], codes.get(name, {}))
        for name, (storage, display, _) in columns.items()
    ]
    dta.write_dta(Path("ours.dta"), "title", variables, 3, pl.from_pandas(table).iter_slices(2))
    ours, theirs = (
        re.sub(rb"\d\d \w+ \d{4} \d\d:\d\d", b"", Path(name).read_bytes())
        for name in ("ours.dta", "theirs.dta")
    )
    assert ours == theirs


def test_a_name_too_long_for_stata_is_shortened_in_the_open(command, no_figures):
    folder = holding({"stationary_mean_assets_entrepreneurs": [1.5]})
    assert "became stationary_mean__s_entrepreneurs" in command("export", folder, "--to=dta").stdout
    out = folder / "export-dta"
    short = pl.read_csv(out / "codebook.csv")["variable"].item()
    assert short == "stationary_mean__s_entrepreneurs"
    assert pd.read_stata(out / "workers.dta")[short].item() == 1.5


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"id": [2**53 + 1]}, "id = 9007199254740993"),
        ({"id": [-(2**63)]}, "too many digits"),
        ({"x": [1.0, math.inf]}, "x = inf"),
        ({"x": [-1e308]}, "too large"),
        ({f"{'x' * 16}{k}{'x' * 16}": [1] for k in (1, 2)}, "too alike"),
        ({"2nd job": [1]}, "'2nd job'"),
        ({"long": [1]}, "'long' is reserved"),
        ({"x": ["a\0b"]}, "NUL"),
        ({"x": [[1, 2]]}, "has the type"),
    ],
)
def test_what_stata_cannot_hold_is_refused(command, table, words):
    result = command("export", holding(table), "--to", "dta")
    assert (result.exit_code, words in result.stderr) == (2, True), result.stderr
    assert not Path("made/export-dta").exists()


def test_text_in_a_csv_is_never_a_formula(scratch, no_figures):
    risky = ["=1+1", "+1", "-A1", "@SUM(A1)", "\t=1", "\r=1", "  =1", "＝1"]
    texts = [*risky, 'a,"b"\n=1', "a;=1", "plain"]
    folder = holding({"=head": texts, "kind": pl.Series(texts, dtype=pl.Categorical), "x": -1.5})
    with (abm.export(folder) / "workers.csv").open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    assert header == ["'=head", "kind", "x"]
    assert rows == [["'" * (text in risky) + text] * 2 + ["-1.5"] for text in texts]


@pytest.mark.draws
def test_comparisons_and_replications_become_latex(scratch, tiny, monkeypatch):
    monkeypatch.setattr(comparisons, "write_brief", lambda *arguments: None)
    pair = abm.compare(tiny, separation_rate=0.05, horizon=4)
    out = abm.export(pair.path, "dta")
    effect = pair.effects.filter(moment="employment_rate")["oracle_effect"].item()
    row = (out / "tables/headline_effects.tex").read_text().splitlines()[4].split(" & ")
    assert row[0] == "Employment rate"
    assert float(row[3].strip("$")) == pytest.approx(effect, rel=1e-3)
    assert (out / "tables/winners.tex").exists()
    assert (out / "figures/headline_effects.pdf").exists()

    paper = abm.replicate("cross_skill")
    files = list((abm.export(paper.path) / "tables").iterdir())
    assert len(files) == paper.table["source"].n_unique()
    rows = [line for file in files for line in file.read_text().splitlines() if " & " in line]
    assert len(rows) == len(paper.table) + len(files)

    if not shutil.which("pdflatex"):
        pytest.skip("LaTeX is missing, so the tables were not compiled.")
    files += [out / f"tables/{name}.tex" for name in ("headline_effects", "winners", "accounts")]
    floats = "".join(
        rf"\begin{{table}}\caption{{A}}\input{{{file.as_posix()}}}\end{{table}}\clearpage"
        for file in files
    )
    # No float can hold this one.
    long = pl.DataFrame({"n": range(130)})
    assert re.findall(r"\$(\d+)\$", tabular(long)) == list(map(str, range(130)))
    Path("paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}"
        rf"{floats}{tabular(long)}\end{{document}}"
    )
    words = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    log = subprocess.run(words, capture_output=True, text=True, check=False).stdout
    assert f"({len(files) + 3} pages" in log, log
    assert not re.search("Overfull|too large", log), log


def test_latex_escapes_text_and_sets_numbers_as_mathematics():
    table = pl.DataFrame({"50% & up": ["[a_b]\\input{x}"], "x": [-1.5e-7], "n": [1200], "no": None})
    assert tabular(table).splitlines()[:5] == [
        r"\begin{tabular}{lrr}",
        r"\toprule",
        r"50\% \& up & x & n \\",
        r"\midrule",
        r"{[}a\_b]\textbackslash{}input\{x\} & $-1.500 \times 10^{-7}$ & $1{,}200$ \\",
    ]


def test_bad_input(run, command, no_figures):
    shutil.copytree(run.path, "broken", ignore=shutil.ignore_patterns("export-*"))
    Path("broken/firms.parquet").write_bytes(b"not Parquet")
    for arguments, words in (
        (["nowhere"], "is not the folder of a run"),
        ([run.path, "--to", "xlsx"], "Allowed: csv, dta"),
        ([run.path, "--out", run.path, "--overwrite"], "will not be overwritten"),
        (["broken"], "firms.parquet is damaged"),
    ):
        result = command("export", *arguments)
        assert (result.exit_code, words in result.stderr) == (2, True), result.stderr
