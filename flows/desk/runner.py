"""The process of a watched run. It keeps a file up to date with its progress, then its outcome."""

import gc
import sys
import threading
from contextlib import suppress
from datetime import date
from pathlib import Path

from flows import progress
from flows.desk import shelf
from flows.errors import FitError, UsageError
from flows.outcome import Outcome
from flows.service import launch, stopping
from warehouse.errors import DataError, WarehouseError

_SECONDS_BETWEEN_NOTES = 1.0


def main(folder: Path, file: Path, as_of: date, only: str | None) -> None:
    ended = threading.Event()

    def note() -> None:
        while not ended.wait(_SECONDS_BETWEEN_NOTES):
            activities = [
                {"label": one.label, "stage": one.stage, "share_done": one.share_done}
                for one in progress.in_hand()
            ]
            with suppress(OSError, WarehouseError):
                shelf.write(file, {"activities": activities})

    progress.show()
    noting = threading.Thread(target=note, daemon=True)
    with stopping.promptly():
        noting.start()
        try:
            outcome = launch.run(folder, as_of, only)
        except (UsageError, DataError, FitError, WarehouseError, OSError) as error:
            outcome = Outcome(problems=[str(error)])
    ended.set()
    noting.join()
    shelf.write(file, {"messages": outcome.messages, "problems": outcome.problems})


if __name__ == "__main__":
    gc.set_threshold(100_000, 10, 10)  # As for the command line.
    project, own, day, population = sys.argv[1:]
    main(Path(project), Path(own) / "progress.json", date.fromisoformat(day), population or None)
    gc.freeze()
