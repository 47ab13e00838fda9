"""The commands as Python. Imports are late, so that quick commands stay quick."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from flows import layout
from flows.errors import UsageError
from flows.outcome import Outcome
from flows.years import as_years
from tundracast.sharing import SharedProject
from warehouse import database, status
from warehouse.recognition.interview import Question

if TYPE_CHECKING:
    import pandas as pd

    from reports.finding import Finding
    from reports.meeting_page import MeetingPage
    from reports.overview import Overview
    from reports.wording import Language


def init(
    folder: Path | str, example: str | None = None, data: Path | str | None = None
) -> "Project":
    """Start a project, empty or from an example whose files are copied from `data`."""
    from flows.examples import start_project

    start_project(Path(folder), example, Path(data) if data else None)
    return Project(folder)


def demo(folder: Path | str = "tundracast-demo") -> Outcome:
    """Simulate fox, vole and ptarmigan, and run two annual cycles."""
    from flows.examples.demo import run_demo

    return run_demo(Path(folder))


class Project(SharedProject):
    """A folder with a tundracast.toml.

    `ingest`, `run`, `hindcast` and `send` do as much as they can, and list what was refused in
    the outcome's `problems`. A wrong call raises `UsageError`.
    """

    def __init__(self, folder: Path | str = ".") -> None:
        self.folder = layout.project_path(folder)

    def add(
        self,
        *files: Path | str | Iterable[Path | str],
        yes: bool = True,
        answers: Mapping[str, object] | None = None,
        ask: Callable[[Question], str | None] | None = None,
    ) -> Outcome:
        """Draft the settings for new files. The outcome's messages say what was understood.

        A question is settled by `answers`, else by `ask`, else by its default. If it has none,
        `UnansweredError` lists it, and nothing changes. `yes=False` asks on the terminal.
        """
        from flows.adding.adding import add
        from tundracast import asking

        names = [n for one in files for n in ([one] if isinstance(one, str | Path) else one)]
        given = {key: str(value) for key, value in (answers or {}).items()}
        return add(self.folder, map(Path, names), given, ask or (None if yes else asking.ask))

    def ingest(self, source: str | None = None, file: Path | str | None = None) -> Outcome:
        """Check and store every source, one source, or one file of a source."""
        from flows.service import launch

        return launch.ingest(self.folder, source, [Path(file)] if file else [])

    def run(self, as_of: date | str | None = None, only: str | None = None) -> Outcome:
        """Ingest, score, refit, forecast, report and mail. Without a date, only what is due."""
        from flows.service import launch

        return launch.run(self.folder, _as_date(as_of), only)

    def hindcast(
        self, population: str, years: Iterable[int] | str, models: Sequence[str] = ()
    ) -> Outcome:
        """Forecast past years, each from what was known before it. `skill` gives the scores."""
        from flows.service import launch

        return launch.hindcast(self.folder, population, as_years(years), models)

    def skill(self, population: str, years: Iterable[int] | str) -> "pd.DataFrame":
        """Mean hindcast scores by issue date and model."""
        from flows.forecast.skill import skill_table

        return skill_table(self._opened(), population, as_years(years))

    def status(self) -> dict[str, list[dict[str, Any]]]:
        """Rows on the sources, observations, what is still out, forecasts, latest fits and mail."""
        with database.connect(layout.warehouse_path(self.folder), read_only=True) as connection:
            return status.status(connection)

    def sql(self, query: str) -> "pd.DataFrame":
        """Run one read-only query."""
        import pandas as pd

        columns, rows = database.query(layout.warehouse_path(self.folder), query)
        return pd.DataFrame(rows, columns=columns)

    def export(self, out: Path | str) -> list[Path]:
        """Write forecasts and targets in the EFI format."""
        from flows.publish.export import export

        return export(self._opened(), Path(out))

    def report(self, as_of: date | str | None = None) -> Outcome:
        """The page and the brief of the stored forecasts. Nothing is mailed or overwritten.

        An earlier date's are those that were kept. The latest date's are written again, and kept
        as a new revision if they differ.
        """
        from flows.publish.publishing import rewrite

        return rewrite(self._opened(), _as_date(as_of))

    def send(self, *, as_of: date | str | None = None, retry: bool = False) -> Outcome:
        """Deliver the waiting mail, and the latest report or that of a date. Nothing goes twice.

        `retry` also tries again the mail that was rejected.
        """
        from flows.publish.publishing import send_waiting

        return send_waiting(self._opened(), _as_date(as_of), retry)

    def approve(
        self, as_of: date | str | None = None, *, by: str, revision: int | None = None
    ) -> Outcome:
        """Release the mail that is held, and deliver it. Nothing goes twice.

        With the `revision` that was read, a draft that has taken its place is not released.
        """
        from flows.publish.publishing import approve

        return approve(self._opened(), _as_date(as_of), revision, by)

    def revisions(self) -> list[dict[str, Any]]:
        """Every kept report, oldest first, with its files and the state of its mail."""
        from flows.publish.listing import revisions

        return revisions(self.folder)

    def reproduce(self, population: str, as_of: date | str, revision: int | None = None) -> Outcome:
        """Refit an issued forecast from the archive. It is `ok` if the two agree.

        The default is the date's newest revision of the forecast. The project is not changed.
        """
        from flows.service import launch

        project = launch.opened(self.folder)
        from flows.reproducing.reproduce import reproduce

        return reproduce(project, population, _as_date(as_of), revision)

    def scenario(
        self,
        population: str,
        *,
        harvest: float = 1.0,
        harvest_when: Literal["always", "high_rodents", "low_rodents"] = "always",
        immigration: float = 1.0,
        fixed: Mapping[str, float] | None = None,
        shifted: Mapping[str, float] | None = None,
        years: int = 10,
        model: str | None = None,
        bag: float | None = None,
        months: str | Sequence[int] | None = None,
    ) -> "pd.DataFrame":
        """Abundance as now and under a what-if, from the stored posterior.

        `months`, such as "dec-feb" or [3, 4, 5], moves a cull into those months.
        """
        from flows.forecast.scenario import what_if
        from flows.months import months_of
        from models.covariates import Scenario

        scenario = Scenario(
            harvest=harvest,
            harvest_when=harvest_when,
            immigration=immigration,
            fixed=fixed or {},
            shifted=shifted or {},
            bag=bag,
            months=() if months is None else months_of(months),
        )
        return what_if(self._opened(), population, scenario, years, model)

    def advise(
        self, population: str, bag: float | None = None, area: str | None = None
    ) -> "pd.DataFrame":
        """The latest harvest options, as in the view `advice`. A `bag` adds the option "asked".

        The bag is for the whole area, unless `area` names a region or a hunting area.
        """
        from flows.publish import advice

        return advice.table(advice.asked(self._opened(), population, bag, area), area)

    def overview(self, language: "Language | None" = None) -> "Overview":
        """The report's overview of the latest forecasts, as words: one row for each population."""
        from flows.publish import in_words

        return in_words.overview(self._opened(), language)

    def advice_words(
        self,
        population: str,
        language: "Language | None" = None,
        bags: Mapping[str, float] | None = None,
    ) -> "MeetingPage":
        """A population's page of the brief, as words. `bags` by area are tried together."""
        from flows.publish import in_words

        return in_words.page(self._opened(), population, language, bags or {})

    def posterior(self, population: str, model: str | None = None) -> Any:
        """The fit behind the latest forecast as ArviZ data. The default is the leading model."""
        from flows.forecast.last_issue import last_issue

        issue = last_issue(self._opened(), population, model, to_forecast=False)
        return issue.posterior.to_arviz()

    def analyse(self, name: str, arguments: Mapping[str, Any] | None = None) -> "Finding":
        """Run an analysis, with the arguments of its command, and write its table and figure."""
        from flows.analyses.analysing import analyse

        return analyse(self._opened(), name, arguments or {})

    def decide(
        self,
        population: str,
        decision: str = "",
        region: str | None = None,
        on: date | str | None = None,
        bag: int | None = None,
        by: str | None = None,
    ) -> int:
        """Record a management decision or a bag, which later reports recall. Returns its id."""
        from flows.publish.decisions import record

        project = self._opened()
        decided = _as_date(on) or project.settings.schedule.today()
        return record(project, population, decision, region, decided, bag, by)

    def decisions(self, population: str | None = None) -> list[dict[str, Any]]:
        """Rows of the table `decisions`, oldest first. Withdrawn ones have a `withdrawn_at`."""
        from warehouse.meeting import every_decision

        with database.connect(layout.warehouse_path(self.folder), read_only=True) as connection:
            rows = every_decision(connection)
        if population and not any(one["population"] == population for one in rows):
            self._opened().population(population)
        return [one for one in rows if population in (None, one["population"])]

    def withdraw(self, decision_id: int, *, by: str) -> None:
        """Take a decision back. It stays in the record, and later reports leave it out."""
        from flows.publish.decisions import withdraw

        withdraw(self._opened(), decision_id, by)

    def doubts(self) -> list[dict[str, Any]]:
        """Rows of the view `doubts` for the latest forecasts, without those that are accepted."""
        from warehouse.doubts import standing

        with database.connect(layout.warehouse_path(self.folder), read_only=True) as connection:
            return standing(connection)

    def accept(self, *doubt_ids: str, by: str | None = None) -> Outcome:
        """Say that the doubted data are right, so that these doubts are not raised again."""
        from flows.doubts.accepting import accept

        return accept(self._opened(), doubt_ids, by)

    def serve(self, port: int = 4200) -> None:
        """Issue each forecast when it falls due, until interrupted."""
        from flows.service import launch

        project = launch.opened(self.folder)
        from flows.service.serve import serve

        serve(project, port)


def _as_date(day: date | str | None) -> date | None:
    if day is None:
        return None
    try:
        day = date.fromisoformat(day) if isinstance(day, str) else day
    except ValueError:
        raise UsageError(f"{day!r} is not a date. Write it as 2018-07-15.") from None
    return date(day.year, day.month, day.day)
