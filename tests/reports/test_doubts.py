from string import Formatter

import pytest

from reports.doubts import PHRASES, BothResults, DoubtStory, KeyFigures, sentences
from reports.wording import Words


def test_both_languages_have_the_same_blanks():
    for key, phrase in PHRASES.items():
        en, nb = ({part[1] for part in Formatter().parse(phrase[one])} for one in ("en", "nb"))
        assert en - {None} == nb - {None}, key


@pytest.mark.parametrize(
    ("language", "expected"),
    [
        (
            "en",
            "Check the data before acting on this. lines.csv, row 9: the group size at {L1} for "
            "2024 is 500, about 100 times what was to be expected. As the data stand, the forecast "
            "is 51 (20–90) and the advised bag at Fell is 1,050. Without that row, the forecast is "
            "2.1 (1.0–4.0) and the advised bag at Fell is 0. If it is wrong, correct the file and "
            "run again. If all is as it should be, run: tundracast accept d123",
        ),
        ("nb", "Uten den raden er prognosen 2,1 (1,0–4,0) og anbefalt uttak i Fell 0."),
    ],
)
def test_a_serious_doubt_gives_the_row_both_results_and_the_way_on(language, expected):
    facts = {"what": "group_size", "place": "{L1}", "value": 500.0, "factor": 100.0}
    both = BothResults(KeyFigures(51, 20, 90, 1050), KeyFigures(2.1, 1, 4, 0), "Fell")
    story = DoubtStory("d123", "stray", True, "s", {"lines.csv": [9]}, 2024, "annual", facts, both)
    assert expected in " ".join(sentences(story, Words(language)))
