"""Draft the reading of a table that fits one of the templates."""

from copy import deepcopy

from warehouse.recognition import absences, places, repeats, times
from warehouse.recognition.draft import Draft
from warehouse.recognition.tallies import name_species, year_columns
from warehouse.recognition.templates import Template


def from_template(draft: Draft, template: Template) -> None:
    sheet = draft.sheet
    draft.interview.assume(f"{sheet} has the layout of {template.name}. {template.note}".strip())
    if template.joined and not any(map(template.joins, sheet.sides)):
        raise draft.refusal(
            f"these are {template.name}, which need its table of {template.joined.split()[-1]} "
            "and so on. Name both files in one `add`."
        )
    is_counts = _choose_format(draft, template) == "counts"
    settings = deepcopy(dict(template.settings))
    draft.settings |= {k: v for k, v in settings.items() if is_counts or k != "add_up"}
    for name, headers in template.columns.items():
        field = name if is_counts else {"count": "value", "visit_id": ""}.get(name, name)
        if field:
            # The answer `species` chooses among the species, and names no column.
            given = None if field == "species" else draft.answered(field)
            draft.map(field, *(template.find(sheet, headers) if given is None else given))
    if draft.has("date") and draft.interview.given("year"):
        draft.interview.assume("The answer `year` is not used, since the rows are dated.")
    _leave_out(draft, template)
    values = draft.of("count", "value") or year_columns(sheet)
    name_species(draft, values)
    for year in draft.of("year"):
        times.years_of_codes(draft, year)
    draft.codes_for_no_data(values)
    kinds = template.find(sheet, template.kinds) if template.kinds else []
    repeats.settle(draft, values, kinds, of_any_label=False)
    places.settle_series(draft)
    if is_counts:
        absences.settle(draft, template.lists_all_seen)


def _choose_format(draft: Draft, template: Template) -> str:
    counts = template.find(draft.sheet, template.columns.get("count", "?"))
    chosen = draft.interview.given("format") or template.format
    if not draft.interview.given("format") and not all(column.is_tally for column in counts):
        text = f"{counts[0].name!r} has fractions ({counts[0].shown()}). What does it hold?"
        choices = {
            "estimates": "means or densities; a species without a row is then given no zero",
            "counts": "counts, so the fractions are slips",
        }
        chosen = draft.ask("format", text, choices)
    draft.settings["format"] = chosen
    return chosen


def _leave_out(draft: Draft, template: Template) -> None:
    for header, unwanted in template.settings.get("leave_out", {}).items():
        if column := draft.sheet.column(header):
            if column.cells.isin(unwanted).all():
                raise draft.refusal(
                    f"these are {template.name}, but every {header} is {unwanted[0]!r}. "
                    f"{template.note}"
                )
            draft.sheet.drop(column.cells.isin(unwanted))
