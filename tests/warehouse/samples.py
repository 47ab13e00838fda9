"""A small, invented table of each kind, and ways to read one."""

import csv
import io
import json
import re
import tomllib
import zipfile

import pandas as pd

from warehouse.archive import RawFile
from warehouse.formats.read import finish, read_delivery
from warehouse.reading import Reading
from warehouse.records import for_models

SAMPLES = {
    "distance": """\
site,region,locality,date,design,effort,species,distance_m,group_size
Å1,Øst,Bjørnli,2020-08-14,line,3.25,lirype,12.5,4
Å1,Øst,Bjørnli,2020-08-14,line,3.25,lirype,1200,1
Å2,Øst,Bjørnli,2020-08-03,line,2.5,,,
B1,Vest,Sæter,2021-08-09,line,4,lirype,80,7
""",
    "covariates": """\
place,year,season,variable,value
Bjørnli,2020,spring,rodents,1.5
Bjørnli,2020,autumn,rodents,1234.5
Sæter,2021,annual,moths,-0.25
""",
    "weather": """\
place,date,variable,value
Bjørnli,2020-01-02,temperature_c,-12.5
Bjørnli,2020-01-13,temperature_c,0
Bjørnli,2020-01-13,precipitation_mm,3.25
""",
    "stations": """\
site,region,first_year,last_year,latitude,longitude,later_name
1,Øst,2000,2020,70.25,24.5,G1
2,Øst,2005,2017,70.125,25,
3,Vest,2000,2020,69.5,23.75,G3
""",
    "captures": """\
site,year,season,animal_id,day1,day2,weight_g,sex
Å1,2020,spring,a1,1,0,31.5,female
Å1,2020,autumn,a2,0,1,,male
B1,2021,autumn,a3,1,1,22,
""",
    "counts": """\
site,region,year,season,date,species,count,effort
Å1,Øst,2020,spring,2020-06-03,vole,3,1.5
Å2,Øst,2020,autumn,2020-09-14,vole,1200,12.25
B1,Vest,2021,autumn,2021-09-04,vole,7,2
""",
    "carcasses": """\
animal_id,region,date,hunting_year,sex,age_years,method,placental_scars,embryos,pregnant
f1,Øst,2021-03-14,2020_2021,female,2,åte,,5,1
f2,Øst,2020-11-02,2020_2021,male,0,åte,,,
f3,Vest,2021-12-05,2021_2022,female,4,trap,6,,0
""",
    "harvest": """\
region,hunting_year,method,count
Øst,2020_2021,åte,1200
Øst,2020_2021,trap,0
Vest,2021_2022,åte,31
""",
    "pups": """\
year,den,pups
2020,Bjørnli,4
2020,Sæter,7
2021,Bjørnli,2
""",
    "genotypes": """\
animal_id,hunting_year,birth_year,sex,p_local
ø1,2020_2021,2019,female,0.585
ø2,2020_2021,2020,male,0.01
ø3,2021_2022,2017,female,1
""",
    "diary": """\
site,date,lamping_hours,foxes_seen,foxes_killed,cubs_killed
Bjørnli,2020-02-03,2.5,3,1,0
Bjørnli,2020-02-17,4,0,0,0
Bjørnli,2020-05-09,,1,1,4
""",
    "estimates": """\
site,region,year,month,species,value,standard_error
Å1,Øst,2020,2,rødrev,0.74,0.125
Å1,Øst,2021,2,rødrev,0.5,
B1,Vest,2020,,rødrev,12.25,1.5
""",
    "cameras": """\
site,session,year,season,window_days,photos_per_day,voles,traps
Å1,1,2020,spring,5,1.4,6,16
Å1,2,2020,autumn,5,12.25,21.5,16
B1,1,2020,spring,5,0,0,16
""",
}


def cells(text):
    return list(csv.reader(io.StringIO(text)))


def deliver(content, format_name, file="f.csv", **settings):
    """Read a file without the checks, which take far longer than the reading.

    Files that are read together come as a dictionary by name.
    """
    reading = Reading(format=format_name, **settings)
    if isinstance(content, dict):
        parts = [RawFile(n, t.encode(), is_joined=n in reading.join) for n, t in content.items()]
        delivery = read_delivery(b"", file, reading, parts=parts)
    else:
        content = content.encode() if isinstance(content, str) else content
        delivery = read_delivery(content, file, reading)
    finish(delivery, reading)
    return delivery


def frames(content, format_name, **settings):
    delivery = deliver(content, format_name, **settings)
    return {kind: for_models(kind, frame) for kind, frame in delivery.frames.items()}


def table(delivery, kind, shown):
    """Some columns as sorted tuples, with None for what is missing."""
    frame = delivery.frames[kind][shown.split()].astype(object)
    return sorted(map(tuple, frame.where(frame.notna(), None).to_numpy()), key=str)


def advised(message):
    """The settings in the lines that a message tells the user to add."""
    return tomllib.loads("\n".join(re.findall(r"`(\w+ = [^`]+)`", message)[:1]))


def assert_same(found, expected):
    assert found.keys() == expected.keys()
    for kind in expected:
        pd.testing.assert_frame_equal(found[kind], expected[kind], check_exact=True)


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def survey_event(event_id, site, date, metres=3000, region="Øst"):
    return {
        "eventID": event_id,
        "eventRemarks": "Line transect",
        "eventDate": date,
        "locationID": site,
        "verbatimLocality": region,
        "locality": "Bjørnli",
        "sampleSizeValue": metres,
        "sampleSizeUnit": "metre",
        "footprintWKT": "LINESTRING (25.0 70.0, 25.5 70.5)",
    }


def group_event(event_id, survey_id, distance_m):
    properties = json.dumps({"perpendicular distance in meters": str(distance_m)})
    return {
        "eventID": event_id,
        "parentEventID": survey_id,
        "eventRemarks": "Human observation",
        "dynamicProperties": "" if distance_m is None else properties,
    }


def occurrence(group_id, birds, stage="Adult", species="Lagopus lagopus"):
    return {
        "eventID": group_id,
        "individualCount": birds,
        "lifeStage": stage,
        "scientificName": species,
    }


def darwin_core_members(events, occurrences, measurements=()):
    """The files of an archive with an Event core and an Occurrence extension."""
    members, sections = {}, ""
    parts = (("core", "id", "Event", events), ("extension", "coreid", "Occurrence", occurrences))
    if measurements:
        parts += (("extension", "coreid", "MeasurementOrFact", measurements),)
    for tag, link, row_type, rows in parts:
        terms = list(dict.fromkeys(term for row in rows for term in row))
        lines = [["id", *terms]]
        lines += [[row["eventID"], *(str(row.get(term, "")) for term in terms)] for row in rows]
        members[f"{row_type.lower()}.txt"] = "".join("\t".join(line) + "\n" for line in lines)
        fields = "".join(
            f'<field index="{index}" term="http://rs.tdwg.org/dwc/terms/{term}"/>'
            for index, term in enumerate(terms, start=1)
        )
        sections += (
            f'<{tag} encoding="UTF-8" fieldsTerminatedBy="\\t" ignoreHeaderLines="1" '
            f'rowType="http://rs.tdwg.org/dwc/terms/{row_type}"><files><location>'
            f'{row_type.lower()}.txt</location></files><{link} index="0"/>{fields}</{tag}>'
        )
    meta = f'<archive xmlns="http://rs.tdwg.org/dwc/text/">{sections}</archive>'
    return members | {"meta.xml": meta}
