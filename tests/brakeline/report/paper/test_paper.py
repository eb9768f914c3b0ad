"""The paper where there is little to say. `tests/pipelines/test_study.py` has a full one."""

from brakeline.report.paper.write import write_paper
from brakeline.report.what_if.answer import answer
from brakeline.report.what_if.question import Question
from tests.brakeline.study.programmes import AVOIDS, Car, ccrs, release_of


def test_unfinished_vehicles_give_no_advice_and_their_names_stay_text(tmp_path):
    programme = Car({ccrs(30): AVOIDS}), Car({ccrs(40): (0, 1, 1)}, name="<b>$V$</b>")
    write_paper(answer(release_of(*programme), Question()), tmp_path, "en")
    page = (tmp_path / "paper.html").read_text("utf-8")
    assert "only what has been driven so far" in page and "Too few vehicles to tell: 0" in page
    assert "&lt;b&gt;$V$&lt;/b&gt;: -2.00" in page and "<b>" not in page
    assert "No case with pre-data had contact" in (tmp_path / "4-gaps-from-predata.svg").read_text("utf-8")
