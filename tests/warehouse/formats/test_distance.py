import pytest

from tests.warehouse.samples import SAMPLES, deliver, frames
from warehouse.errors import DataError

FLAT = """\
Region.Label,Area,Sample.Label,Effort,object,distance,observer,wind
North,0,1,2,1,40,kb,3
North,0,1,2,2,NA,kb,3
North,0,2,2,NA,NA,NA,5.5
"""


def test_a_row_without_a_group_is_a_survey_that_found_nothing():
    found = frames(SAMPLES["distance"], "distance")
    birds = found["detections"].groupby("survey_id")["group_size"].sum()
    assert found["surveys"]["survey_id"].map(birds).fillna(0).tolist() == [7, 5, 0]
    assert found["surveys"]["year"].tolist() == [2021, 2020, 2020]


def test_the_layout_of_the_program_distance_with_kept_columns():
    constants = {"year": 2020, "design": "point"}
    found = frames(FLAT, "distance", constants=constants, keep=["observer", "wind"])
    assert found["surveys"][["site", "effort", "wind"]].to_numpy().tolist() == [
        ["1", 2, 3],
        ["2", 2, 5.5],
    ]
    assert found["surveys"]["observer"].fillna("").tolist() == ["kb", ""]
    assert found["detections"]["distance_m"].fillna(-1).tolist() == [40, -1]
    assert found["detections"]["group_size"].tolist() == [1, 1]


def test_a_line_of_no_length_is_left_out_with_its_groups():
    delivery = deliver(SAMPLES["distance"].replace("3.25", "0"), "distance")
    assert [len(frame) for frame in delivery.frames.values()] == [2, 1]
    assert list(delivery.left_out.values()) == [1, 2]


def test_rows_of_one_survey_must_agree():
    with pytest.raises(DataError, match=r"row 3: effort is 3\.25, but 3\.5 earlier"):
        frames(SAMPLES["distance"].replace("3.25", "3.5", 1), "distance")


def test_lines_or_points_is_never_guessed():
    with pytest.raises(DataError, match=r"constants\.design"):
        frames(FLAT, "distance", constants={"year": 2020})
