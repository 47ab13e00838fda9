import pytest

from tests.warehouse.samples import deliver
from warehouse.errors import DataError
from warehouse.overlay import combine, current_masks


def current(format_name, *texts, **settings):
    layers = [deliver(text, format_name, **settings).frames for text in texts]
    return combine(layers, current_masks([f"{i}.csv" for i in range(len(texts))], layers))


def counts(*files):
    """Each file is a string of rows such as "a0", site a in 2020. Capitals are another region."""
    texts = [
        "site,region,year,species,count\n"
        + "".join(f"{ord(s)},{s.isupper()},202{year},vole,1\n" for s, year in file.split())
        for file in files
    ]
    rows = current("counts", *texts)["counts"].itertuples()
    return " ".join(sorted(f"{chr(int(r.site))}{r.year - 2020}:{r.layer}" for r in rows))


@pytest.mark.parametrize(
    ("earlier", "later", "expected"),
    [
        pytest.param("a0 b0", "a1", "a0:0 a1:1 b0:0", id="a new season adds"),
        pytest.param("a0 b0", "A0", "A0:1 a0:0 b0:0", id="another region adds"),
        pytest.param("a0 b0 c0", "a0", "a0:1 b0:0 c0:0", id="a small correction"),
        pytest.param("a0 b0 A0", "a0 b0", "a0:1 b0:1", id="a revision withdraws"),
        pytest.param("a0 a1 b1", "a1 b1 a2", "a0:0 a1:1 a2:1 b1:1", id="a moving window"),
        pytest.param(
            "a0 b0 a1 b1 c1 A1", "a1 b1", "A1:0 a0:0 a1:1 b0:0 b1:1", id="one region's season"
        ),
    ],
)
def test_overlap(earlier, later, expected):
    assert counts(earlier, later) == expected


def test_a_trapping_session_is_replaced_whole_even_if_animals_have_no_ids():
    header = "site,year,season,day1,weight_g\n"
    earlier = header + "a,2020,spring,1,20\n" * 2 + "b,2020,spring,1,30\n" * 3
    rows = current("captures", earlier, header + "a,2020,spring,1,21\n")["captures"]
    assert rows["weight_g"].tolist() == [30, 30, 30, 21]


def test_a_total_and_its_parts_are_not_added_up():
    total = "hunting_year,count\n2019,9\n2020,10\n"
    parts = "hunting_year,method,count\n2020,shot,7\n2020,trapped,3\n"
    assert current("harvest", total, parts)["harvest"]["count"].tolist() == [9, 7, 3]


def test_a_constant_does_not_replace_a_series():
    series, constant = "year,variable,value\n2020,snow,1\n", "variable,value\nsnow,2\n"
    assert len(current("covariates", series, constant)["covariates"]) == 2


def test_a_survey_under_a_new_id_replaces_the_old_one_with_its_groups():
    text = "survey_id,site,date,design,effort,distance_m\n{},a,{}-08-10,line,3,{}\n"
    found = current("distance", text.format("x", 2020, 10), text.format("y", 2020, 20))
    assert found["surveys"]["survey_id"].tolist() == ["y"]
    assert found["detections"]["distance_m"].tolist() == [20]
    with pytest.raises(DataError, match=r"1.csv, row 2: survey_id 'x' already names"):
        current("distance", text.format("x", 2020, 10), text.format("x", 2021, 20))
