import re

from tests import programmes
from tests.projects import issue


def test_a_report_on_hares_says_hares_and_names_no_bird(tmp_path):
    project = programmes.make(tmp_path, ["distance"])
    issue(project, "distance", str(programmes.ALL_KNOWN))
    text = re.sub(r"base64,[^\"')]*", "", project.report().report.read_text("utf-8"))
    assert "hares per km surveyed" in text
    assert not re.search(r"\b(bird|chick|covey)", text, re.IGNORECASE)
