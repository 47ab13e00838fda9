"""Draft the reading of distance sampling."""

from itertools import pairwise

from warehouse.reading import band_limits
from warehouse.recognition import absences, places, times
from warehouse.recognition.columns import NO_DATA_CODES, SheetColumn
from warehouse.recognition.draft import Draft
from warehouse.recognition.interview import Question, WrongAnswerError
from warehouse.recognition.sheets import Sheet
from warehouse.recognition.words import translate

GROWN = ("adults", "males", "females")
PARTS = (*GROWN, "juveniles", "unclassified")
# Medians that leave no doubt: the same numbers in the other usual unit would be absurd.
_USUAL_LINE_KM = (0.1, 50)
_USUAL_DISTANCE_M = (5, 1000)


def has_distances(sheet: Sheet) -> bool:
    return bool(sheet.first("distance", "distance_from") or sheet.bands)


def distance_may_be_effort(sheet: Sheet) -> bool:
    """ "Distance" can also be how far was walked. It is then the same on all of a visit's rows."""
    column = sheet.first("distance")
    if not column or sheet.first("effort", "length") or not sheet.first("count"):
        return False
    visit = sheet.all("line", "point", "site", "region", "year", "date", "season", "visit")
    rows = sheet.frame([*visit, column]).drop_duplicates()
    is_constant = not rows.drop(columns=column.name).assign(all=0).duplicated().any()
    return is_constant and bool(column.cells.notna().mean() > 0.95)


def distance(draft: Draft) -> None:
    times.times(draft)
    draft.take_species()
    places.sites(draft)
    places.rows_without_labels(draft)
    for name in ("locality", "municipality"):
        draft.take(name)
    draft.take("survey_id")
    draft.take("detection_id", "detection")
    if not draft.has("date"):
        draft.take(
            "visit_id", "visit", "session", "season", *([] if draft.has("day") else ["month"])
        )
    else:
        draft.take("visit_id", "visit")
    is_in_metres = _distances(draft)
    _group_sizes(draft)
    _effort(draft, is_in_metres)
    signed = draft.of("distance_m") if draft.settings.get("signed_distances") else []
    numbers = draft.of("distance_m", "group_size", "effort", "adults", "juveniles")
    draft.codes_for_no_data(numbers, may_be_negative=bool(signed))
    _positions_of_sites(draft)
    places.settle_series(draft)
    absences.settle(draft)


def _distances(draft: Draft) -> bool:
    sheet = draft.sheet
    column = draft.take_quantity("distance_m", "the distance to the animals", "distance")
    limits = [draft.take(f"{name}_m", name) for name in ("distance_from", "distance_to")]
    if column and (column.numbers[~column.numbers.isin(NO_DATA_CODES)] < 0).mean() > 0.1:
        choices = {"side": "it tells the side of the line", "mistake": "refuse the file"}
        text = f"What does a minus sign in {column.name!r} mean?"
        draft.settings["signed_distances"] = draft.ask("minus", text, choices, "side") == "side"
    if column := column or limits[1]:
        return draft.unit("distance_m", column, _USUAL_DISTANCE_M) == "m"
    if sheet.bands or (sheet.numbered and not draft.interview.given("distance_m")):
        draft.settings["wide"] = sheet.bands or _numbered_bands(draft)
        draft.interview.assume("The columns of the bands are taken to count groups, not animals.")
        return True
    text = "Which column holds the distance to the animals?"
    draft.map("distance_m", *draft.ask_for_columns("distance_m", text, sheet.measurements()))
    return draft.unit("distance_m", draft.of("distance_m")[0], _USUAL_DISTANCE_M) == "m"


def _numbered_bands(draft: Draft) -> dict[str, str]:
    """Columns such as unmarked's dc1 and dc2, whose limits are not in the file."""
    names = [column.name for column in draft.sheet.numbered]
    text = f"{draft.sheet}: At how many metres does each of these bands end: {', '.join(names)}?"
    question = Question("band_ends", text, takes_several=True)
    ends = draft.interview.ask_several(question)
    bands = [f"{near}-{far}" for near, far in pairwise(["0", *ends])]
    if len(bands) != len(names) or not all(map(band_limits, bands)):
        raise WrongAnswerError(f"Give {len(names)} numbers in answer to this question:\n{question}")
    return dict(zip(bands, names, strict=True))


def _group_sizes(draft: Draft) -> None:
    sheet = draft.sheet
    total = draft.take_quantity("group_size", "the number of animals", "group_size", "count")
    parts = [column for meaning in PARTS for column in sheet.all(meaning)[:1] if column.is_tally]
    grown = [column for column in parts if sheet.meaning_of[column] in GROWN]
    if sheet.first("adults") in grown:
        grown = grown[:1]
    others = [column for column in parts if sheet.meaning_of[column] not in GROWN]
    if sheet.first("juveniles") in parts and grown:
        draft.map("adults", *grown)
        draft.take("juveniles")
    if total or draft.interview.given("group_size"):
        return
    if parts:
        draft.map("group_size", *grown, *others)
        return
    # Taking each group as one animal, beside a column of sizes, would be far too low.
    distance = draft.of("distance_m", "distance_from_m")
    likely = [
        column
        for column in sheet.measurements()
        if distance and _fills_the_same_rows(column, distance[0]) and column.is_tally
        if column.numbers[distance[0].cells.notna()].min() >= 1 and column.numbers.max() > 1
    ]
    if len(likely) == 1 and likely[0].header.species:
        draft.map("group_size", *likely)
    elif likely:
        text, none = (
            "Which column holds the number of animals in a group?",
            "each row is one animal",
        )
        draft.map("group_size", *draft.ask_for_columns("group_size", text, likely, or_none=none))


def _fills_the_same_rows(column: SheetColumn, distance: SheetColumn) -> bool:
    if column.is_joined:
        return False
    is_filled = column.numbers.reindex(column.cells.index).fillna(0) > 0
    return bool((is_filled == distance.cells.notna()).mean() > 0.95)


def _effort(draft: Draft, distances_are_metres: bool) -> None:
    sheet = draft.sheet
    effort = draft.take_quantity("effort", "the length of the line", "effort", "length")
    design = _design(draft, effort)
    if design == "line" and not effort:
        options = draft.free([*sheet.measurements(), *sheet.all("other_effort")])
        text = "Which column holds the length of the line?"
        chosen = options and draft.ask_for_columns("effort", text, options, or_none="none does")
        draft.map("effort", *chosen)
        if not chosen:
            raise draft.refusal(
                "no column holds the length of the lines. If it is in a table of lines or visits, "
                "name both files in one `add`."
            )
        effort = chosen[0]
    if design == "line" and effort:
        draft.unit("effort", effort, _USUAL_LINE_KM if distances_are_metres else None)
        _require_perpendicular(draft)
    elif not effort and not draft.take("effort", "other_effort"):
        draft.set("constants", "effort", 1)
        draft.interview.assume("There is no effort, so each survey is one visit to its point.")
    elif effort and design == "point" and not effort.is_tally:
        raise draft.refusal(f"a point's effort is its visits, but {effort.name!r} has fractions.")


def _design(draft: Draft, effort: SheetColumn | None) -> str:
    sheet = draft.sheet
    for column in sheet.all("design", "method"):
        first_words = {value: translate("design", value.split()[0]) for value in column.values}
        if all(first_words.values()):
            draft.map("design", column)
            draft.set("aliases", "design", first_words)
            return min(map(str, first_words.values()))
    signs = {sheet.meaning_of.get(column, "") for column in draft.of("site")} & {"line", "point"}
    signs = {"point"} if "point" in signs else signs
    if effort and (
        sheet.meaning_of.get(effort) == "length" or effort.header.unit or not effort.is_tally
    ):
        signs.add("line")
    if len(signs) != 1 or draft.interview.given("design"):
        choices = {"line": "effort is the length walked", "point": "effort is the number of visits"}
        text = "Were the animals counted along lines or from points?"
        signs = {draft.ask("design", text, choices, meanwhile="line" if effort else "point")}
    draft.set("constants", "design", min(signs))
    return min(signs)


def _require_perpendicular(draft: Draft) -> None:
    for column in draft.of("distance_m"):
        name = column.name.casefold()
        is_doubtful = draft.sheet.first("angle") or "radial" in name
        if is_doubtful and not any(word in name for word in ("perp", "lin", "vinkelr")):
            choices = {"line": "at right angles to the line", "observer": "from the observer"}
            text = f"From where is {column.name!r} measured?"
            if draft.ask("measured_from", text, choices, meanwhile="line") == "observer":
                raise draft.refusal(
                    "lines need perpendicular distances. Add a column with the distance times the "
                    "sine of the angle to the line."
                )


def _positions_of_sites(draft: Draft) -> None:
    """A position that changes within a survey is the group's, and is not stored."""
    visit = draft.of(*(name for name in places.KEY if name != "species"))
    columns = draft.sheet.all("latitude", "longitude")
    n_visits = len(draft.sheet.frame(visit).drop_duplicates())
    if len(draft.sheet.frame([*visit, *columns]).drop_duplicates()) == n_visits:
        places.positions(draft)
    else:
        for column in columns:
            draft.ignore(column)
