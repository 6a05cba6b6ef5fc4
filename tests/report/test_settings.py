import matplotlib
import pytest

import abm


@pytest.mark.draws
def test_a_page_is_the_same_under_any_settings_of_matplotlib(scratch, repository):
    run = abm.run(repository / "scenarios/dmp.py", workers=500, periods=12, burn_in=0)
    usual = (run.path / "report.html").read_bytes()
    with matplotlib.rc_context({"text.usetex": True, "lines.linewidth": 9, "font.size": 30}):
        assert run.report().read_bytes() == usual
        assert matplotlib.rcParams["text.usetex"]
