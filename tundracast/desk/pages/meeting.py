"""The meeting: the advice in large type, trying bags, and recording and printing the decision."""

import re
from functools import partial
from typing import Any

from fastapi import APIRouter
from starlette.responses import Response

from flows.desk.year import YearStanding
from flows.errors import UsageError
from tundracast.api import Project
from tundracast.desk.pages import year
from tundracast.desk.visit import LANGUAGES, Visit, Visiting

router = APIRouter(prefix="/meeting")
_WHOLE_NUMBER = re.compile(r"\d{1,9}|\d{1,3}([\s,.]\d{3}){1,2}", re.ASCII)


def readings(project: Project, standing: YearStanding) -> year.Readings:
    pages: year.Readings = {
        ("advice", name, language): partial(project.advice_words, name, language)
        for language in LANGUAGES
        for name, one in standing.populations.items()
        if one.last_issued
    }
    return pages | {"decisions": project.decisions}


@router.get("")
def show_first(visit: Visiting) -> Response:
    issued = [name for name, one in visit.year.populations.items() if one.last_issued]
    return _shown(visit, "meeting", issued[0] if issued else None)


@router.get("/{population}")
def show(visit: Visiting, population: str) -> Response:
    return _shown(visit, "meeting", visit.population(population))


@router.get("/{population}/minutes")
def minutes(visit: Visiting, population: str) -> Response:
    return _shown(visit, "minutes", visit.population(population))


@router.post("/{population}/decide")
def decide(visit: Visiting, population: str) -> Response:
    project, text, bags = visit.project, visit.field("decision"), _bags(visit)
    if not (bags or text):
        raise UsageError(visit.words["nothing_decided"])
    project.decide_by_area(visit.population(population), bags, text, visit.day("on"), by=visit.by)
    detail = "; ".join(filter(None, [population, *(f"{u}: {n}" for u, n in bags.items()), text]))
    project.journal.note(visit.by, "decided", detail)
    return visit.then(f"/meeting/{population}/minutes", "decided")


@router.post("/{population}/withdraw")
def withdraw(visit: Visiting, population: str) -> Response:
    known = {str(one["decision_id"]): one for one in visit.project.decisions(population)}
    if not (one := known.get(visit.field("decision_id"))):
        raise UsageError(f"{population} has no such decision.")
    visit.project.withdraw(one["decision_id"], by=visit.by)
    detail = [population, one["region"], one["bag"], one["decision"]]
    visit.project.journal.note(visit.by, "withdrawn", "; ".join(map(str, filter(None, detail))))
    return visit.then(f"/meeting/{population}", "withdrawn")


def _bags(visit: Visit) -> dict[str, int]:
    typed = {unit: " ".join(text.split()) for unit, text in visit.fields("bag:").items()}
    for text in filter(None, typed.values()):
        if not _WHOLE_NUMBER.fullmatch(text):
            raise UsageError(visit.words["not_a_bag"].format(text=text))
    return {unit: int(re.sub(r"\D", "", text)) for unit, text in typed.items() if text}


def _shown(visit: Visit, name: str, population: str | None) -> Response:
    project, language = visit.project, visit.words.language
    issued = visit.year.populations[population].last_issued if population else None
    if not (population and issued):
        return visit.page("meeting", population=population, advice=None)
    key: tuple[Any, ...] = ("advice", population, language)
    advice = visit.recall(key, partial(project.advice_words, population, language))
    bags, fault = {}, ""
    try:
        if bags := _bags(visit):
            trying = partial(project.advice_words, population, language, bags=bags)
            advice = visit.recall((*key, *bags.items()), trying)
    except UsageError as error:
        fault = str(error)
    own = [one for one in year.revisions(visit) if population in one["populations"]]
    return visit.page(
        name,
        422 if fault else 200,
        population=population,
        advice=advice,
        typed=visit.fields("bag:"),
        bags=bags,
        fault=fault,
        revision=next((o for o in own if o["as_of"] >= issued and o["mail"] != "none"), None),
        decisions=[
            one
            for one in visit.recall("decisions", project.decisions)
            if one["population"] == population and not one["withdrawn_at"]
            if one["decided"] >= issued or one["decided"].year == issued.year
        ],
    )
