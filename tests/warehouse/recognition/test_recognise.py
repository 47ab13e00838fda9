"""Each draft is judged by what the readers then make of the table."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from warehouse.archive import RawFile
from warehouse.errors import DataError
from warehouse.formats.read import read_delivery
from warehouse.reading import Reading
from warehouse.recognition.interview import Interview, UnansweredError
from warehouse.recognition.recognise import draft_reading
from warehouse.recognition.sheets import open_sheets


def read(text, **answers):
    raw, interview = RawFile("table.csv", text.replace(" | ", "\n").encode()), Interview(answers)
    [sheet] = open_sheets(raw)
    drafted = draft_reading(sheet, interview, {}).settings
    interview.settle()
    return read_delivery(raw.content, raw.name, Reading(**drafted)).frames


def totals(frames):
    if "surveys" in frames:
        groups, surveys = frames["detections"], frames["surveys"]
        sizes = groups["group_size"].sum(), groups["distance_m"].sum()
        return surveys["site"].nunique(), surveys["effort"].sum(), *sizes
    counts = frames["counts"]
    return counts["site"].nunique(), counts["effort"].sum(), counts["count"].sum()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "Rypetaksering | Område;Linje;Dato;Lengde (m);Avstand (m);Antall | "
            "Nord;1;14.08.2021;3500;40;6 | Nord;1;14.08.2021;3500;10;2 | Nord;2;15.08.2021;2500;;",
            (2, 6, 8, 50),
        ),
        (
            "LinjeID;Aar;LengdeTaksert_km;LinjeAvstand;AntallHann;AntallHunn;AntallUkjent;"
            "AntallKylling | 7;2021;3,5;40;1;1;0;6 | 8;2021;2,5;20;0;;2;0",
            (2, 6, 10, 60),
        ),
        (
            "Punkt,År,Avstånd (m),Antal | A,2021,30,1 | A,2021,50,2 | B,2021,,",
            (2, 2, 3, 80),
        ),
        (
            "transect,year,length,length_unit,dist_km,hares | A,2021,900,metres,0.2,3 | "
            "A,2021,900,metres,0.1,1",
            (1, 0.9, 4, 300),
        ),
        ("line,year,km,0-50,50-100 | A,2021,2,3,1 | B,2021,4,0,0", (2, 6, 4, 150)),
        (
            "Lokal;År;Säsong;Art;Antal;Fällnätter | A;2020;Vår;skogssork;3;150 | "
            "A;2020;Höst;skogssork;9;140",
            (1, 290, 12),
        ),
        (
            "Colony,Year,Pairs | A,2020,410 | A,2021,not counted | B,2020,-999 | B,2021,7",
            (2, 2, 417),
        ),
        ("Län;2019;2020 | Norr;4;5 | Söder;1;.. | Totalt;5;5", (2, 3, 10)),
        ("Site;2019;2020 | Summit;4;5 | Fen;1;2 | Sum North;5;7 | North total;5;7", (2, 4, 12)),
        ("Site,Winter,Count | A,2019/20,4 | A,2020/21,6", (1, 2, 10)),
        ("site,year,season,count | A,2020,winter,4 | A,2021,winter,6", (1, 2, 10)),
        ("site,year,month,count | A,2020,Jan,4 | A,2020,Feb,6", (1, 2, 10)),
        ("lek,year,males,females | A,2020,4,1 | B,2020,6,", (2, 2, 11)),
        ("site,year,sex,count | A,2020,f,4 | A,2020,m,6 | B,2020,f,1", (2, 2, 11)),
        ("route,point,year,count | A,1,2020,4 | A,2,2020,6 | B,1,2020,1 | B,2,2020,0", (4, 4, 11)),
        ("Ort,Jahr,count | A,2019,1 | B,2019,2 | A,2020,3 | A,2021,4", (2, 4, 10)),
        ("year,count | 2020,4 | 2021,6", (1, 2, 10)),
        ("site,year,y.1,y.2,elev | A,2020,2,3,400 | B,2020,0,NA,900", (2, 3, 5)),
        ("Site,Year,Count,Surveyed | A,2020,4,yes | A,2021,0,no | B,2020,0,yes", (2, 2, 4)),
        ("site,year,count,effort | A,2020,4, | B,2020,3,2", (1, 2, 3)),
        ("Rutt;År;Sträcka (mil);Antal harar | A;2020;1,2;4", (1, 12, 4)),
        ("site,year,voles,Effort (100 trap nights) | A,2020,3,1.5", (1, 1.5, 3)),
        (
            "locality,year,occurrenceStatus,individualCount | A,2020,PRESENT,3 | B,2020,ABSENT,",
            (2, 2, 3),
        ),
        ("line,year,km,distance_m | A,2021,2,40 | A,2021,2,-25", (1, 2, 2, 65)),
    ],
)
def test_sites_effort_and_animals_are_read_without_a_question(text, expected):
    assert totals(read(text)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "answers", "expected"),
    [
        ("line,year,km,distance | A,2021,2,0.4 | A,2021,2,1.1", {"distance_unit": "km"}, 1500),
        ("line,year,length,distance_m | A,2021,2500,40", {"effort_unit": "m"}, 40),
        ("site,year,effort,distance | A,2021,2,40", {"design": "point"}, 40),
        ("line,km,distance | A,2,40", {"year": "2020"}, 40),
        ("line,year,km,distance,angle | A,2021,2,40,30", {"measured_from": "line"}, 40),
        ("line,year,km,distance,k | A,2021,2,40,3 | B,2021,2,,", {"group_size": "k"}, 40),
        ("site,year,length,count | A,2020,1200,4", {"effort_unit": "m"}, 4),
        ("site,year,distance (km),count | A,2020,12,4 | B,2020,9,0", {"format": "counts"}, 4),
        ("site,year,hours,points,count | A,2020,2,9,4", {"effort": "points"}, 4),
        ("site,date,count | A,2020-05-01,4 | A,2020-05-01,2", {"repeats": "parts"}, 6),
        (
            "site,year,observer,count | A,2020,X,4 | A,2020,Y,2 | B,2020,X,1",
            {"repeats": "visits"},
            7,
        ),
        ("site,year,min count,max count | A,2020,40,50", {"count": "max count"}, 50),
        ("Jaktfelt;År;Sett elg;Felt elg | A;2020;44;5 | A;2021;39;4", {"format": "counts"}, 83),
        ("year,Ness,Voe,total | 2020,4,8,12 | 2021,3,,3", {"columns_are": "sites"}, 15),
        ("plot,year,area (ha),pairs | A,2020,40,1 | A,2021,55,2", {"effort": "area (ha)"}, 3),
        ("site,year,count | A,2020,4 | B,,5 | A,2021,1 | B,,2", {"blanks": "above"}, 12),
        ("site,year,length,count | A,2020,3 km,4", {"not_numbers": "ignore"}, 4),
        ("year,X,Y,N | 2020,1,2,80 | 2021,3,4,81", {"count": "Y"}, 6),
        ("site,year,species,count | A,2020,crow,2 | B,2020,hare,1", {"absent": "missing"}, 3),
        (
            "site,year,species,count | A,2020,crow,2 | A,2020,hare,1 | B,2020,crow,3",
            {"absent": "zero"},
            6,
        ),
    ],
)
def test_what_is_ambiguous_is_asked(text, answers, expected):
    with pytest.raises(UnansweredError) as stop:
        read(text)
    assert [question.key for question in stop.value.questions] == list(answers)
    assert totals(read(text, **answers))[-1] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "kind", "row"),
    [
        (
            "Year,total,total.se | 2020,410.5,30",
            "estimates",
            {"value": 410.5, "standard_error": 30},
        ),
        (
            "Område;År;Tetthet;CV (%) | N;2020;8,0;25",
            "estimates",
            {"value": 8, "standard_error": 2},
        ),
        ("site,year,hares per km | A,2020,2", "estimates", {"value": 2}),
        ("Kommune;Jaktår;Felte | Alta;2020/21;14", "harvest", {"hunting_year": 2020, "count": 14}),
        (
            "Nr;Datum;Kön;Ålder;Ärr | 1;2021-02-20;hona;vuxen;4",
            "carcasses",
            {"hunting_year": 2020, "sex": "female", "adult": 1, "placental_scars": 4},
        ),
        (
            "Stasjon;Dato;Individ;Dag 1;Dag 2;Vekt (kg) | A;2021-09-03;x;1;0;0,03",
            "captures",
            {"season": "autumn", "weight_g": 30, "day1": 1},
        ),
        ("Stasjon;Breddegrad;Lengdegrad | A;70,1;24,2", "stations", {"latitude": 70.1}),
        ("Hi;År;Antall valper | A;2020;5", "pups", {"pups": 5}),
        (
            "Dato;Nedbør (mm) | 2020-01-01;2 | 2020-01-02;0",
            "weather",
            {"variable": "precipitation_mm"},
        ),
        (
            "site,year,snow depth | A,2020,40",
            "covariates",
            {"variable": "snow_depth", "place": "A"},
        ),
        (
            "site,date,lamping_hours,foxes_seen,foxes_killed | A,2020-01-01,2,3,1",
            "diary",
            {"foxes_seen": 3, "foxes_killed": 1},
        ),
    ],
)
def test_the_other_formats_are_told_apart(text, kind, row):
    assert read(text)[kind].iloc[0][list(row)].to_dict() == row


def test_numbered_bands_take_their_limits_from_the_user():
    text = "line,year,km,dc1,dc2 | A,2021,2,3,1"
    assert totals(read(text, format="distance", band_ends="10,50")) == (1, 2, 4, 3 * 5 + 30)


def test_monthly_values_give_the_covariate_of_one_month():
    values = read("year,month,snow | 2020,4,30 | 2020,5,10", month="5")["covariates"]["value"]
    assert values.tolist() == [10]


def test_a_header_in_two_rows_is_refused():
    with pytest.raises(DataError, match="row 2: the header seems to go on"):
        read("Site,2020,,2021, | ,Adults,Young,Adults,Young | A,2,3,4,5")


def test_a_column_that_mixes_units_is_refused():
    with pytest.raises(DataError, match="mixes units"):
        read("line,year,length,length_unit,distance | A,2021,900,m,20 | B,2021,2,km,30")


SPELLINGS = {
    "site": ["Transect ID", "Linjenr", "Inventeringslinje"],
    "year": ["YEAR", "Årstall", "år"],
    "effort": ["Length (km)", "Linjelengde_m", "Längd, meter"],
    "distance": ["PerpDist_m", "Avstand (m)", "avstånd km"],
    "size": ["Group size", "Antall", "Antal individer"],
    "other": ["Comment", "Observatør", "Väder"],
}


@settings(max_examples=20)
@given(
    st.fixed_dictionaries({name: st.sampled_from(own) for name, own in SPELLINGS.items()}),
    st.permutations(list(SPELLINGS)),
    st.sampled_from(";\t"),
    st.lists(st.tuples(st.integers(0, 3), st.integers(1, 300), st.integers(1, 9)), min_size=1),
)
def test_language_units_and_order_change_nothing(headers, order, separator, groups):
    effort = 2.5 if "km" in headers["effort"] else 2500
    per_metre = 0.001 if "km" in headers["distance"] else 1
    rows = [headers] + [
        {"site": f"L{line}", "year": 2021, "effort": effort, "other": "fine", "size": size}
        | {"distance": f"{metres * per_metre:.4f}"}
        for line, metres, size in groups
    ]
    text = "\n".join(separator.join(str(row[name]) for name in order) for row in rows)
    lines, metres, sizes = zip(*groups, strict=True)
    expected = len(set(lines)), 2.5 * len(set(lines)), sum(sizes), sum(metres)
    assert totals(read(text)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("header", "kind"),
    [
        ("hunting_year,region,count", "harvest"),
        ("Jaktår,Region,Antall", "harvest"),
        ("winter,region,count", "counts"),
    ],
)
def test_a_plain_number_for_each_hunting_year_is_a_bag(header, kind):
    assert read(f"{header} | 2021,North,180 | 2022,North,250")[kind]["count"].sum() == 430
