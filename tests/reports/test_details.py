from dataclasses import replace

import pandas as pd

from reports import details
from reports.wording import Words
from tests.reports import samples


def test_drivers_are_named_in_plain_words_and_drawn_around_zero():
    effects = pd.DataFrame(
        [("rodents_lag1 (spatial)", 0.1, 0.2, 0.4), ("snow_depth_lag2", -0.4, -0.1, 0.05)],
        columns=["term", "q05", "q50", "q95"],
    )
    clear, unclear = details.drivers(replace(samples.bare(), effects=effects), Words("nb"))
    assert clear.label == "Smågnagere, året før (mellom steder)"
    assert unclear.label == "Snow depth, 2 år før"
    assert unclear.text == "uklar: −0,10 (−0,40 til +0,050)"
    assert 0 < unclear.start < 0.5 < unclear.end < clear.start < clear.end < 1


def test_an_analysis_table_keeps_years_whole():
    frame = pd.DataFrame({"year": [2018], "p_value": [0.012345], "kept": [True], "gap": [None]})
    assert details.any_table(frame, Words("nb")).rows == [["2018", "0,0123", "ja", "–"]]
