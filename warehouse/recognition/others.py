"""Draft the reading of single animals, stations, cameras, diaries and daily weather."""

import re

from warehouse.recognition import places, times
from warehouse.recognition.columns import SheetColumn
from warehouse.recognition.draft import NONE, Draft
from warehouse.recognition.interview import Question, WrongAnswerError
from warehouse.recognition.sheets import PLACES, Sheet
from warehouse.recognition.tallies import keep_one_species
from warehouse.recognition.words import words

_USUAL_WEIGHT_G = (5, 500)
_SEXES = ("female", "male", NONE)


def captures(draft: Draft) -> None:
    times.times(draft)
    times.seasons(draft, is_required=True)
    _station(draft)
    for name in ("day1", "day2"):
        draft.take(name)
    _animal(draft, within=("site", "year", "season"))
    if weight := draft.take("weight_g", "weight"):
        draft.unit("weight_g", weight, _USUAL_WEIGHT_G)
    # No model of trapping uses the sex, so its codes are not worth a question.
    if sex := draft.sheet.first("sex"):
        if draft.translate("sex", sex, _SEXES, must=False):
            draft.map("sex", sex)
        else:
            draft.ignore(sex)
    keep_one_species(draft, "small_rodent")
    draft.codes_for_no_data(draft.of("weight_g"))


def _station(draft: Draft) -> None:
    if not draft.take("site", "site", *PLACES):
        options = [c for c in draft.sheet.unexplained() if places.is_label(c)]
        draft.map("site", *draft.ask_for_columns("site", "Which column names the site?", options))


def _animal(draft: Draft, within: tuple[str, ...]) -> SheetColumn | None:
    """Of the columns that may name the animal, the one that repeats least."""
    sheet, given = draft.sheet, draft.answered("animal_id")
    options = draft.free(sheet.all("animal", "id"))
    if not options and draft.settings["format"] != "captures":
        options = [c for c in sheet.unexplained() if len(c.values) > 0.95 * len(c.cells)]
        options = sorted(filter(places.is_label, options), key=lambda c: c.is_numeric)

    def repeats(column: SheetColumn) -> int:
        rows = sheet.frame([*draft.of(*within), column])
        return int(rows[rows[column.name] != ""].duplicated().sum())

    draft.map("animal_id", *(sorted(options, key=repeats)[:1] if given is None else given))
    return next(iter(draft.of("animal_id")), None)


def stations(draft: Draft) -> None:
    _station(draft)
    for name in ("region", "first_year", "last_year", "later_name"):
        draft.take(name)
    places.positions(draft)


def carcasses(draft: Draft) -> None:
    times.hunting_years(draft)
    if not _animal(draft, within=("hunting_year",)):
        raise draft.refusal("no column identifies the animal. Number the rows in a column 'id'.")
    draft.take("region", "region", "municipality")
    draft.take("method")
    if sex := draft.take("sex"):
        draft.translate("sex", sex, _SEXES, must=True)
    if age := draft.take("age_years", "age"):
        draft.translate("age_years", age, ("adult", "0", NONE), must=True)
    draft.take("placental_scars", "scars")
    draft.take("embryos")
    if (pregnant := draft.take("pregnant")) and not pregnant.is_flag:
        draft.translate("pregnant", pregnant, ("yes", "no", NONE), must=True)
    keep_one_species(draft)
    draft.codes_for_no_data(draft.of("placental_scars", "embryos"))


def pups(draft: Draft) -> None:
    times.times(draft)
    draft.take("den", "den", *PLACES[:4])
    draft.take_quantity("pups", "the number of pups", "pups", "juveniles", "count")


def probabilities(sheet: Sheet) -> list[SheetColumn]:
    numbers = [*sheet.all("p_local"), *sheet.measurements()]
    return [c for c in numbers if c.numbers.between(0, 1).all() and not c.is_tally]


def genotypes(draft: Draft) -> None:
    draft.take("hunting_year")
    draft.take("birth_year")
    _animal(draft, within=("hunting_year",))
    if sex := draft.take("sex"):
        draft.translate("sex", sex, _SEXES, must=True)
    chosen = draft.sheet.all("p_local")
    if len(chosen) != 1 or draft.interview.given("p_local"):
        text = "Which column holds the probability that the animal is of local origin?"
        chosen = draft.ask_for_columns("p_local", text, probabilities(draft.sheet))
    draft.map("p_local", *chosen)


def diary(draft: Draft) -> None:
    _station(draft)
    times.times(draft)
    if hours := draft.take("lamping_hours", "lamping", "other_effort"):
        draft.unit("lamping_hours", hours, (0.25, 12))
    draft.take("foxes_seen", "seen")
    draft.take("cubs_killed")
    draft.take("foxes_killed", "killed")


def cameras(draft: Draft) -> None:
    sheet = draft.sheet
    _station(draft)
    draft.take("session", "session", "visit")
    draft.take("year")
    times.seasons(draft, is_required=False)
    draft.take("window_days", "window")
    if not draft.take("photos_per_day", "photos"):
        _windows(draft, sheet.numbered)
    if not draft.take("voles", "count", "estimate") or sheet.measurements():
        options = draft.free([*draft.of("voles"), *sheet.measurements()]) + draft.of("voles")
        if sheet.column("voles"):
            draft.map("voles", sheet.column("voles"))
        elif options:
            text = "Which column holds the number of voles that live trapping estimated?"
            draft.map("voles", *draft.ask_for_columns("voles", text, options, or_none="none does"))
    if not draft.take("traps", "trap_effort") and draft.has("voles"):
        text = "How many traps is that number of voles for?"
        draft.set("constants", "traps", draft.ask("n_traps", text, meanwhile="1"))


def _windows(draft: Draft, columns: list[SheetColumn]) -> None:
    if not columns:
        raise draft.refusal(f"no column holds photos a day. {draft.header_list()}")
    text = f"{draft.sheet}: Over how many days is {columns[0].name!r} the mean of photos a day?"
    days = draft.interview.ask(Question("first_window", text), meanwhile="1")
    if not days.isdecimal():
        raise WrongAnswerError(f"{days!r} is not a number of days.")
    numbers = [int(re.sub(r"\D", "", column.name)) for column in columns]
    draft.settings["wide"] = {
        str(number - numbers[0] + int(days)): column.name
        for number, column in zip(numbers, columns, strict=True)
    }


def weather_columns(sheet: Sheet) -> dict[str, list[SheetColumn]]:
    def of(meaning: str) -> list[SheetColumn]:
        hinted = [column for column in sheet.measurements() if meaning in column.header.hints]
        extremes = {"min", "max", "maks", "minimum", "maximum"}
        return [c for c in sheet.all(meaning) or hinted if not extremes & set(words(c.name))]

    found = {"temperature_c": of("temperature"), "precipitation_mm": of("precipitation")}
    return {variable: columns for variable, columns in found.items() if columns}


def weather(draft: Draft) -> None:
    times.times(draft)
    if not draft.sheet.column("sourceId"):
        draft.take("place", *PLACES)
    if draft.sheet.first("variable") and draft.sheet.first("value"):
        draft.take("variable")
        draft.take("value")
        return
    for variable, columns in weather_columns(draft.sheet).items():
        if columns[1:]:
            columns = draft.ask_for_columns(variable, f"Which is the day's {variable}?", columns)
        other_units = {"f", "fahrenheit", "k", "kelvin", "in", "inch", "inches", "cm"}
        if other_units & set(words(columns[0].name)[-1:]):
            raise draft.refusal(f"convert {columns[0].name!r} to °C or mm first.")
        draft.set("wide", variable, columns[0].name)
        draft.codes_for_no_data(columns, may_be_negative=True)
