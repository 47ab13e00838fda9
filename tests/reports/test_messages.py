import ast
import re
from pathlib import Path

import pytest

from models import registry
from reports import messages
from reports.wording import Words

ROOT = Path(__file__).parents[2]
NB = Words("nb", registry.words("fox"))


@pytest.mark.parametrize(
    ("english", "norwegian"),
    [
        (
            "Row 7: group_size (column 'n') is 1200.5, which is above 50 and unusual. "
            "See also rows 8, 9 and 1,200 more.",
            "Rad 7: group_size (kolonnen 'n') er 1200.5, som er over 50 og uvanlig. "
            "Se også rad 8, 9 og 1\xa0200 til.",
        ),
        (
            "The model ipm did not converge in 3 attempts: R-hat is 1.020 for a; "
            "2.5% of the draws diverged.",
            "Modellen ipm konvergerte ikke på 3 forsøk: R-hat er 1,020 for a; "
            "2,5\xa0% av trekningene divergerte.",
        ),
        (
            "Carcasses left out: 1,200 in seasons with no total; 3 male or unsexed.",
            "Skrotter som er utelatt: 1\xa0200 i sesonger uten samlet uttak; "
            "3 hanner eller uten kjønn.",
        ),
        (
            "The sources disagree. A model's own {words}, which is new.",
            "Kildene spriker. A model's own {words}, which is new. [på engelsk]",
        ),
    ],
)
def test_a_stored_message_is_translated_and_what_is_unknown_is_marked(english, norwegian):
    assert messages.translated(english, NB) == norwegian
    assert messages.translated(english, Words("en")) == english


def test_a_translation_has_no_blank_that_the_english_lacks():
    for english, norwegian in messages.NORWEGIAN.items():
        assert set(re.findall("{.*?}", norwegian)) <= set(re.findall("{.*?}", english))


def test_every_fixed_reason_for_leaving_out_a_row_is_listed():
    reasons = [
        node.args[-1].value
        for path in (ROOT / "warehouse" / "formats").glob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "attr", "") == "leave_out"
        if isinstance(node.args[-1], ast.Constant)
    ]
    assert len(reasons) > 10
    assert [one for one in reasons if "[på engelsk]" in messages.translated(one, NB)] == []
