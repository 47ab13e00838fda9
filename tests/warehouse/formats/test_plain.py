import pandas as pd
import pytest

from tests.warehouse.samples import SAMPLES, deliver, frames
from warehouse.errors import DataError


def rows(text, format_name, shown, **settings):
    frame = frames(text, format_name, **settings)[format_name][shown.split()].astype(object)
    return [tuple(row) for row in frame.where(frame.notna(), None).to_numpy()]


def test_wide_covariates_with_a_ratio_aliases_and_missing_values():
    text = "Kommune;Aar;Felt;Areal\nVadso;2020;30;60\nAlta;2020;-99;10\nGone;2020;5;0\n"
    settings = {
        "columns": {"place": "kommune", "year": "Aar"},
        "wide": {"harvest": "Felt"},
        "per": {"harvest": "Areal"},
        "aliases": {"place": {"VADSO": ["Vadsø", "Vardø"]}},
        "no_data": [-99],
    }
    found = rows(text, "covariates", "place variable value", **settings)
    assert found == [("Vadsø", "harvest", 0.5), ("Vardø", "harvest", 0.5)]
    assert deliver(text, "covariates", **settings).left_out == {"value is missing": 2}


def test_coat_snap_trapping_needs_no_mapping():
    text = (
        "sn_region;sn_locality;sn_site;t_year;t_season;v_species;v_abundance\n"
        "north;dale;d1;2020;fall;myo_ruf;4\nnorth;dale;d1;2020;summer;myo_ruf;9\n"
        "north;dale;d2;2020;fall;myo_ruf;NA\n"
    )
    found = rows(text, "counts", "site region season species count effort")
    assert found == [("d1", "dale", "autumn", "myo_ruf", 4, 1.0)]
    assert deliver(text, "counts").left_out.total() == 2


def test_coat_carcasses_need_no_mapping():
    text = (
        "v_individual_id;sn_region;t_hunting_date;t_hunting_year;v_sex;v_age;"
        "v_nb_placental_scars;v_embryos\n"
        "1;north;2023-03-02;2022_2023;female;3;NA;5\n2;north;NA;2022_2023;male;ad;NA;NA\n"
    )
    found = rows(text, "carcasses", "hunting_year age_years adult embryos known_on")
    known = pd.Timestamp("2023-06-30")
    assert found == [(2022, 3, None, 5, known), (2022, None, 1, None, known)]


def test_senorge_weather_takes_its_place_from_the_file_name():
    text = (
        "# Theme: tm; NoDataValue: 65535; Unit: Celcius;\nDate;tm(Celcius)\n"
        "01.02.2020 06:00:00;-3.5\n02.02.2020 06:00:00;65535\n"
    )
    found = rows(text, "weather", "place date value", file="w/S7 temp.csv", file_name="S{place} *")
    assert found == [("7", pd.Timestamp("2020-02-01"), -3.5)]
    with pytest.raises(DataError, match="does not fit"):
        frames(text, "weather", file_name="S{place} *")


@pytest.mark.parametrize(
    "text",
    [
        "sourceId,referenceTime,elementId,value\n"
        "SN1,2020-02-01T00:00:00.000Z,mean(air_temperature P1D),-1\n"
        "SN1,2020-02-01T00:00:00.000Z,sum(precipitation_amount P1D),-1\n"
        "SN1,2020-02-01T00:00:00.000Z,mean(wind_speed P1D),4\n",
        "Navn;Stasjon;Tid(norsk normaltid);Middeltemperatur (døgn);Nedbør (døgn)\n"
        "Dal;SN1;01.02.2020;-1,0;0\nThese values were valid on the day of export;;;;\n",
    ],
)
def test_frost_weather(text):
    found = rows(text, "weather", "place variable value")
    assert found == [("SN1", "precipitation_mm", 0), ("SN1", "temperature_c", -1)]


def test_captures_left_out_are_counted_by_reason():
    text = SAMPLES["captures"] + (
        "T1,2020,spring,b1,1,0,junk,\nB1,2020,sommer,b2,1,0,20,\nB1,2020,spring,b3,0,0,20,\n"
    )
    delivery = deliver(text, "captures", leave_out={"site": "t*"})
    assert sorted(delivery.frames["captures"]["animal_id"]) == ["a1", "a2", "a3"]
    assert list(delivery.left_out.values()) == [1, 1, 1]


def test_only_zero_seasons_at_the_end_are_placeholders():
    text = "site,year,season,n\na,2021,fall,0\na,2020,spring,0\na,2020,fall,3\na,2021,spring,0\n"
    wide = {"vole": "n"}
    assert rows(text, "counts", "year count", wide=wide) == [(2020, 3), (2020, 0)]
    assert 'real_zeros = ["2021 autumn"]' in deliver(text, "counts", wide=wide).warnings[0]
    assert len(rows(text, "counts", "count", wide=wide, real_zeros="2021 spring")) == 3


def test_known_goes_by_variable_then_season_and_is_never_before_the_rows_date():
    known = {"moths": "+1 02-01", "spring": "07-10"}
    dates = frames(SAMPLES["covariates"], "covariates", known=known)["covariates"]["known_on"]
    assert dates.astype(str).tolist() == ["2022-02-01", "2020-10-01", "2020-07-10"]
    dates = frames(SAMPLES["counts"], "counts", known="09-10")["counts"]["known_on"]
    assert dates.astype(str).tolist() == ["2021-09-10", "2020-09-10", "2020-09-14"]


def test_spellings_of_a_name_are_unified_with_a_warning():
    delivery = deliver(SAMPLES["pups"].replace("2021,Bjørnli", "2021,BJØRNLI"), "pups")
    assert set(delivery.frames["pups"]["den"]) == {"Bjørnli", "Sæter"}
    assert "'BJØRNLI' as 'Bjørnli'" in delivery.warnings[0]


def test_a_misspelt_optional_column_gets_a_warning():
    delivery = deliver(SAMPLES["counts"].replace("effort", "efort"), "counts")
    assert 'columns.effort = "efort"' in delivery.warnings[0]


@pytest.mark.parametrize(
    ("text", "settings", "days"),
    [
        ("hunting_year,sex,count,hunter_days\n2020,f,4,30\n2020,m,6,30\n", {}, 30),
        ("hunting_year,method,count,hunter_days\n2020,bait,4,30\n2020,dog,6,12\n", {}, 42),
        ("hunting_year,a,b,hunter_days\n2020,4,6,30\n", {"wide": {"bait": "a", "dog": "b"}}, 30),
        ("hunting_year,count,hunter_days\n2020,4,2\n2020,6,2\n", {"add_up": True}, 4),
    ],
)
def test_a_bags_days_are_counted_once(text, settings, days):
    rows = deliver(text, "harvest", **settings).frames["harvest"]
    assert (rows["count"].sum(), rows["hunter_days"].sum()) == (10, days)
