"""Each mistake is planted in the tutorial's model, and must be found at its own line."""

import json

import numpy as np
import pytest

import abm

POLICIES = [
    (
        "    def census(self):",
        "    def reform(self, p, finding_rate):\n"
        "        self.p, (self.wage, self.job_value) = p, bargain(p, finding_rate)\n\n"
        "    def census(self):",
    ),
    (
        "    def populate(",
        "    def discount(self, p):\n        return 1 / (1 + p.interest_rate)\n\n    def populate(",
    ),
    ('"hires": len(hired),', '"hires": len(hired),\n"profits": profit / people,\n"budget": 0.0,'),
    ("            firm_id=", "income=np.where(works, self.wage, self.p.benefit),\nfirm_id="),
]
GLOBAL_DRAWS = ("m.uniforms(self.seed, self.period, 0, people)", "np.random.random(people)")
UNSAVED = ('"vacancies", "firms_ever")', '"firms_ever")')
DISTRIBUTION = '{"wage": m.Distribution(np.ones(1), np.ones(1))}'
# The check that must fail, words of its message, and words of the line that it must point at.
MISTAKES = {
    "unsaved": ([UNSAVED], "checkpoint", "changes vacancies", "changing ="),
    "unsaved ids": ([(', "firms_ever")', ")")], "checkpoint", "changes firms_ever", "changing ="),
    "misspelt state": ([('"employer",', '"employers",')], "checkpoint", "'employer'?", "changing"),
    "np.random": ([GLOBAL_DRAWS], "determinism", "one seed differ", "np.random.random"),
    "seeded np.random": (
        [GLOBAL_DRAWS, ("p, setup.seed, 0\n", "p, setup.seed, 0\n        np.random.seed(1)\n")],
        *("determinism", "one seed differ", "np.random.random"),
    ),
    "one seed": ([("p, setup.seed, 0", "p, 1, 0")], "determinism", "Two seeds", "self.seed"),
    "meddling census": (
        [("return {}  #", "self.vacancies *= 2\n        return {}  #")],
        *("determinism", "changes the agents", "def census"),
    ),
    "declared moment": (
        [('Moment("tightness"', 'Moment("tighness"')],
        "oracle",
        "'tighness'",
        "ghn",
    ),
    "oracle's moment": ([('"tightness": t', '"tighness": t')], "oracle", "'tighness'", "tighness"),
    "agents' moment": ([('"wage": self', '"wages": self')], "moments", "'wages'", '"wages"'),
    "variable": (
        [
            (
                "    moments = (",
                '    variables = (m.Variable("wages", "Wage", "all"),)\n    moments = (',
            ),
            ("m.Statistics(moments)", f"m.Statistics(moments, {DISTRIBUTION})"),
        ],
        *("oracle", "It has 'wage'", "m.Variable"),
    ),
    "variable without a distribution": (
        [
            (
                "    moments = (",
                '    variables = (m.Variable("wage", "Wage", "all"),)\n    moments = (',
            )
        ],
        *("moments", "no distribution 'wage'", "m.Variable"),
    ),
    "min": ([('"b", ge=0', '"b", min=0')], "names", "takes no min=0", "min=0"),
    "default": ([("parameter(0.6,", "parameter(-0.6,")], "names", "benefit = -0.6", "-0.6"),
    "fixed": (
        [("    moments = (", '    fixed = ("benefits",)\n    moments = (')],
        *("names", "Did you mean 'benefit'?", "fixed"),
    ),
    "memory": ([("memory=10", "memory=0")], "oracle", "memory = 0: it must be above", "memory=0"),
    "bias": ([("bias=30", "bias=-30")], "oracle", "bias = -30: it must be at least 0", "bias=-30"),
    "generator": (
        [
            ('"period", ', '"period", "rng", '),
            (
                "p, setup.seed, 0\n",
                "p, setup.seed, 0\n        self.rng = np.random.default_rng(1)\n",
            ),
        ],
        *("checkpoint", "draw with uniforms", "changing ="),
    ),
    "syntax": ([("def census(self):", "def census(self)")], "names", "SyntaxError", "def census"),
    "crash": ([("+= len(posted)", "+= len(postd)")], "columns", "NameError", "postd"),
    "column": ([("state=m.", "status=m.")], "columns", "no column 'state'", "def workers"),
    "array in a row": ([('s": len(hired)', 's": hired')], "columns", "not one number", '"hires"'),
    "no discount": (POLICIES[:1], "reform", "no discount()", "def reform"),
    "restless reform": (
        [
            *POLICIES,
            (
                "finding_rate):\n        self.p, (",
                "finding_rate):\n        self.period += 1\n        self.p, (",
            ),
        ],
        *("reform", "changes no parameter", "def reform"),
    ),
    "total": (
        [*POLICIES, ('"budget": 0.0', '"budget": -0.6 * len(searchers)')],
        "accounts",
        "per head",
        "budget",
    ),
    "misspelt account": ([*POLICIES, ('"profits"', '"profit"')], "accounts", "Rename", '"profit"'),
}
SMALL = {"workers": 500, "periods": 12, "burn_in": 0, "threads": 1, "progress": False}


@pytest.fixture
def plant(scratch, repository):
    def write(*edits):
        source = (repository / "scenarios/dmp.py").read_text(encoding="utf-8")
        for old, new in edits:
            assert source.count(old) == 1, old
            source = source.replace(old, new)
        (scratch / "mine.py").write_text(source, encoding="utf-8")
        return source.splitlines()

    return write


def test_a_sound_model_passes_every_check(plant, command):
    plant(*POLICIES)
    result = command("check", "mine.py", "--json")
    assert result.exit_code == 0
    assert [row["verdict"] for row in json.loads(result.stdout)["findings"]] == ["passed"] * 8


def test_a_built_in_model_passes(tiny):
    assert set(abm.check(tiny).findings["verdict"]) == {"passed"}


@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_is_found_at_its_line(name, plant, scratch):
    edits, check, words, line = MISTAKES[name]
    lines, found = plant(*edits), abm.check("mine.py")
    (fault,) = found.findings.filter(verdict="failed").to_dicts()
    assert not found.passed
    assert (fault["check"], fault["file"]) == (check, str(scratch / "mine.py"))
    assert words in fault["message"]
    assert line in lines[fault["line"] - 1]


@pytest.mark.parametrize("name", ["agents' moment", "variable", "min", "column"])
def test_a_run_refuses_what_would_spoil_it(name, plant, command, scratch):
    plant(*MISTAKES[name][0])
    for verb in ("check", "run"):
        result = command(verb, "mine.py")
        assert result.exit_code == 2
        assert MISTAKES[name][2] in result.output
    assert not (scratch / "runs").exists()


@pytest.mark.parametrize(
    ("old", "new", "meant"),
    [
        ("    given = (", "    varables = ()\n    given = (", "variables"),
        ("    def census(", "    def reforms(self): ...\n    def census(", "reform"),
    ],
)
def test_a_misspelt_optional_part_is_not_ignored_in_silence(old, new, meant, plant):
    lines = plant((old, new))
    (note,) = abm.check("mine.py").findings.filter(verdict="note").to_dicts()
    assert (note["check"], lines[note["line"] - 1]) == ("names", new.splitlines()[0])
    with pytest.warns(UserWarning, match=f"Did you mean `{meant}`"):
        abm.Economy("mine.py", workers=100)


@pytest.mark.parametrize("name", ["unsaved", "np.random"])
def test_a_run_that_could_not_be_resumed_warns_and_keeps_no_checkpoints(name, plant):
    edits, _, words, _ = MISTAKES[name]
    plant(*edits)
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    with pytest.raises(abm.InputError, match=words):
        abm.run("mine.py", checkpoint_every=5, **SMALL)
    assert (np.random.get_state()[1] == before).all()  # noqa: NPY002
    with pytest.warns(UserWarning, match=words):
        abm.run("mine.py", **SMALL)


@pytest.mark.parametrize("residual", ["0.18", "float('nan')"])
def test_a_bad_residual_is_no_equilibrium_in_every_command(residual, plant, command, scratch):
    plant()
    abm.run("mine.py", out="r", **SMALL)
    plant(("abs(vacancy_profit(tightness))", residual))
    (scratch / "targets.csv").write_text("moment,value\nunemployment_rate,0.07\n")
    for words in (
        ["solve", "mine.py"],
        ["run", "mine.py"],
        ["check", "mine.py"],
        ["validate", "r"],
        ["compare", "mine.py", "--set", "benefit=0.7"],
        ["calibrate", "mine.py", "--targets", "targets.csv", "--free", "benefit", "--starts", "1"],
    ):
        result = command(*words)
        assert (result.exit_code, "residual" in result.stderr) == (3, True), words
