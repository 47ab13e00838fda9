"""The part of `Project` that lets several people work on it, and that the desk is a face on."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from flows.desk.editing import Management
    from flows.desk.journal import Journal
    from flows.desk.runs import Runs
    from flows.desk.staging import Staging
    from flows.desk.stamps import Stamp
    from flows.desk.users import Users
    from flows.desk.year import YearStanding
    from flows.project_folder import ProjectFolder


class SharedProject:
    folder: Path

    @property
    def users(self) -> "Users":
        """Who may sign in: `add`, `list` and `remove`."""
        from flows.desk.users import Users

        return Users(self.folder)

    @property
    def staging(self) -> "Staging":
        """Files on their way in: `hand_in`, `answer`, `confirm` and `discard`."""
        from flows.desk.staging import Staging

        return Staging(self.folder)

    @property
    def management(self) -> "Management":
        """Thresholds, targets, habitat, the rule and the recipients: `form` and `change`."""
        from flows.desk.editing import Management

        return Management(self.folder)

    @property
    def runs(self) -> "Runs":
        """Runs in a process of their own: `start`, `latest` and `stop`."""
        from flows.desk.runs import Runs

        return Runs(self.folder)

    @property
    def journal(self) -> "Journal":
        """Who changed what: `entries` and `note`."""
        from flows.desk.journal import Journal

        return Journal(self.folder)

    def standing(self) -> "YearStanding":
        """What is due, what is still out, the files in use and the open doubts."""
        from flows.desk import year

        return year.of(self._opened())

    def decide_by_area(
        self,
        population: str,
        bags: Mapping[str, int],
        decision: str = "",
        on: date | None = None,
        *,
        by: str,
    ) -> list[int]:
        """As `decide` for several areas, of which "total" is the whole: all of them or none."""
        from flows.publish.decisions import record_together

        project = self._opened()
        decided = on or project.settings.schedule.today()
        return record_together(project, population, bags, decision, decided, by)

    def file_in_use(self, delivery_id: int) -> tuple[str, bytes]:
        """The name and the archived content of one of `standing().files`."""
        from flows.desk import year

        return year.archived_file(self._opened(), delivery_id)

    def workbook(self, table: str) -> bytes:
        """A table, such as "observations", "advice" or "decisions", as an Excel file."""
        from flows.desk import tables

        return tables.workbook(self._opened(), table)

    def stamp(self) -> "Stamp":
        """Tells whether a run is under way, and whether what was read earlier is outdated."""
        from flows.desk import stamps

        return stamps.of(self.folder)

    def _opened(self) -> "ProjectFolder":
        from flows.project_folder import ProjectFolder

        return ProjectFolder(self.folder)
