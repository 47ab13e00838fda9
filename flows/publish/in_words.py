"""The latest forecasts in the report's own words, for `advise` and the desk."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import get_args

from flows.errors import UsageError
from flows.project_folder import ProjectFolder
from flows.publish import advice, report_content
from flows.settings.population import unknown
from models.inputs import ModelError
from models.summaries import TOTAL
from reports import advice_text, content, meeting_page
from reports.meeting_page import MeetingPage
from reports.overview import Overview, summarise
from reports.wording import Language, Words


def overview(project: ProjectFolder, language: Language | None) -> Overview:
    words, officials = _words(project, language), report_content.latest_officials(project, date.max)
    populations, failures = [], []
    for name in project.settings.populations:
        try:
            populations.append(_latest(project, name, words))
        except UsageError as error:
            failures.append(report_content.failure(project, name, str(error)))
    populations.sort(key=content.advice_first)
    as_of = max((one.issued for one in officials.values()), default=date.max)
    title = project.settings.title
    return summarise(content.Report(title, as_of, words.language, False, populations, (), failures))


def page(
    project: ProjectFolder, population: str, language: Language | None, bags: Mapping[str, float]
) -> MeetingPage:
    words = _words(project, language)
    shown = _latest(project, population, words)
    if bags:
        if not (found := shown.advice) or found.withheld:
            raise UsageError(f"{population} has no harvest advice, so no bag can be tried.")
        shown = replace(shown, advice=advice.with_bags(found, _with_sums(found, bags)))
    return meeting_page.summarise(shown, words, shown.simulated)


def advice_as_text(
    project: ProjectFolder, population: str, bag: float | None, area: str | None
) -> str:
    found, words = advice.asked(project, population, bag, area).advice, _words(project, None)
    shown = replace(_latest(project, population, words), advice=found)
    return advice_text.render(shown, words, area or (None if bag is None else TOTAL))


def _words(project: ProjectFolder, language: Language | None) -> Words:
    if language and language not in get_args(Language):
        raise UsageError(unknown(language, get_args(Language), "a language of the report"))
    return Words(language or project.settings.language)


def _latest(project: ProjectFolder, population: str, words: Words) -> content.Population:
    project.population(population)
    if not (official := report_content.latest_officials(project, date.max).get(population)):
        raise UsageError(f"{population} has no issued forecast yet. Use `run` first.")
    as_of = max(official.issued, project.settings.schedule.today())
    try:
        shown = report_content.population(project, official, as_of, words.language)
    except ModelError:  # Faulty records that came later do not hide the advice that was issued.
        shown = advice.latest(project, population)
    changed = advice.rule_changed(project, official) if shown.advice else []
    return replace(shown, warnings=[*changed, *shown.warnings])


def _with_sums(found: content.Advice, bags: Mapping[str, float]) -> dict[str, float]:
    """A whole follows its parts. Those that are not tried keep their advised bags."""
    for unit, bag in bags.items():
        advice.at_bag(found, bag, unit)
    advice.require_parts_to_fit(found, bags)
    every = found.advised.set_index("unit")["bag"].to_dict() | dict(bags)
    sums: dict[str, float] = {}
    for whole in found.advised.dropna(subset="bag").itertuples():
        if not whole.is_part and set(whole.parts) & set(bags):
            bag = sum(share * every[part] for part, share in whole.parts.items())
            most = advice.of_unit(found.options, whole.unit)["bag"].max()
            sums |= {whole.unit: bag} if bag <= most else {}
    return sums | dict(bags)
