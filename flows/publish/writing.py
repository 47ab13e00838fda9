"""Writing a date's page and brief, or finding them written. The caller holds `keeping.turn`."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from flows.project_folder import ProjectFolder
from flows.publish import keeping, report_content
from reports import brief, page
from reports.content import Report
from warehouse import editions
from warehouse.editions import Edition, EditionKind
from warehouse.forecasts import StoredForecast

log = logging.getLogger("tundracast")


@dataclass(frozen=True)
class Writing:
    """A date's report. Its content is gathered only if something has to be made from it."""

    project: ProjectFolder
    as_of: date
    failures: Mapping[str, str]
    refusals: Sequence[str]

    @classmethod
    def as_before(cls, project: ProjectFolder, as_of: date) -> "Writing":
        """With the troubles that the date's last edition showed, if it is still up to date."""
        for one in [one for one in keeping.every(project.folder) if one.as_of == as_of][-1:]:
            failed = one.troubles.get("failures", {})
            failed = {n: why for n, why in failed.items() if n in project.settings.populations}
            again = cls(project, as_of, failed, one.troubles.get("refusals", []))
            with project.reading() as connection:
                known = editions.officials(connection).values()
            is_repaired = any(
                row["population"] in failed and row["issued"] <= as_of
                for row in known
                if row["recorded_at"] > one.made_at
            )
            if again.forecast_ids == one.forecast_ids and not is_repaired:
                return again
        return cls(project, as_of, {}, [])

    @cached_property
    def officials(self) -> dict[str, StoredForecast]:
        latest = report_content.latest_officials(self.project, self.as_of)
        return {name: one for name, one in latest.items() if name not in self.failures}

    @property
    def forecast_ids(self) -> list[str]:
        return sorted(one.forecast_id for one in self.officials.values())

    @cached_property
    def report(self) -> Report:
        return report_content.gather(self.project, self.as_of, self.failures, list(self.refusals))

    def kept(self) -> Edition | None:
        """The date's newest edition of these forecasts, in the project's language."""
        wanted = self.as_of, self.forecast_ids, self.project.settings.language, set(self.failures)
        for one in reversed(keeping.every(self.project.folder)):
            failed = set(one.troubles.get("failures", ()))
            if (one.as_of, one.forecast_ids, one.language, failed) == wanted:
                return one
        return None

    def edition(self) -> Edition:
        """Once a later forecast is out, a date's report stands as it is."""
        with self.project.reading() as connection:
            known = editions.officials(connection)
        is_past = any(one["issued"] > self.as_of for one in known.values())
        edition = (self.kept() if is_past else None) or self._written()
        keeping.lay_out(self.project.folder, edition)
        return edition

    def _written(self) -> Edition:
        log.info("Writing the report")
        return keeping.keep(
            self.project.folder,
            self.as_of,
            self._kind(),
            self.report.language,
            self.forecast_ids,
            {"failures": dict(self.failures), "refusals": list(self.refusals)},
            (page.render(self.report).encode(), brief.render(self.report)),
        )

    def _kind(self) -> EditionKind:
        earlier = [one for one in keeping.every(self.project.folder) if one.as_of == self.as_of]
        shown = {forecast_id for one in earlier for forecast_id in one.forecast_ids}
        new = [one for one in self.officials.values() if one.forecast_id not in shown]
        if earlier and not new:
            return "rewritten"
        if self.report.is_backdated:
            return "backdated"
        if any(one.revision > 1 and one.issued == self.as_of for one in new):
            return "correction"
        return "addition" if earlier else "first"
