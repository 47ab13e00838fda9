"""The form for what the agency manages by."""

import json
from collections.abc import Mapping
from dataclasses import dataclass

from fastapi import APIRouter, HTTPException
from starlette.responses import Response

from flows.desk.editing import RefusedSettingsError
from flows.desk.managed import Key, ManagedSetting
from flows.desk.year import YearStanding
from tundracast.api import Project
from tundracast.desk.pages.year import Readings
from tundracast.desk.visit import Visit, Visiting

router = APIRouter(prefix="/settings")


@dataclass(frozen=True)
class FormField:
    """`seen` goes back with the form, to tell the editor's changes from somebody else's."""

    setting: ManagedSetting
    id: str
    name: str
    text: str
    seen: str
    fault: tuple[str, str] | None


def readings(project: Project, standing: YearStanding) -> Readings:
    return {"settings": project.management.form}


@router.get("")
def show_shared(visit: Visiting) -> Response:
    return _form(visit, None)


@router.get("/{population}")
def show(visit: Visiting, population: str) -> Response:
    return _form(visit, visit.population(population))


@router.post("")
def save(visit: Visiting) -> Response:
    population = visit.field("population") or None
    texts, seen = _by_key(visit, "value:"), _by_key(visit, "seen:")
    try:
        # A box that is not ticked is not sent.
        visit.project.management.change(dict.fromkeys(seen, "") | texts, seen, by=visit.by)
    except RefusedSettingsError as error:
        return _form(visit, population and visit.population(population), texts, seen, error.faults)
    return visit.then(f"/settings/{population}" if population else "/settings", "saved")


def _by_key(visit: Visit, prefix: str) -> dict[Key, str]:
    try:
        return {tuple(map(str, json.loads(n))): text for n, text in visit.fields(prefix).items()}
    except (ValueError, TypeError, RecursionError):
        raise HTTPException(400) from None


def _form(
    visit: Visit,
    population: str | None,
    texts: Mapping[Key, str] | None = None,
    seen: Mapping[Key, str] | None = None,
    faults: Mapping[Key, tuple[str, str]] | None = None,
) -> Response:
    """A refused form comes back as it was typed. Sent again, it overrules what it has shown."""
    texts, seen, faults, fields = texts or {}, seen or {}, dict(faults or {}), []
    status = 422 if faults else 200
    form = visit.recall(
        "settings",
        visit.project.management.form,
        lambda form: any(one.population == population for one in form.settings),
    )
    for number, one in enumerate(one for one in form.settings if one.population == population):
        fault, typed = faults.pop(one.key, None), texts.get(one.key, "")
        is_edited = one.key in seen and typed.split() != seen[one.key].split()
        is_told = fault and fault[0] == "changed_meanwhile"
        text = typed if is_edited else one.text
        before = seen[one.key] if is_edited and not is_told else one.text
        fields.append(FormField(one, f"field-{number}", json.dumps(one.key), text, before, fault))
    return visit.page(
        "settings",
        status,
        population=population,
        fields=fields,
        is_refused=status != 200,
        other_faults=list(faults.values()),
        warnings=form.warnings.get(population or "", []),
    )
