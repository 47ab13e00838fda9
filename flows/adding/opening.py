"""Open the files that `add` was given, with a question where one cannot be opened unaided."""

from dataclasses import dataclass, field

from flows.errors import UsageError
from warehouse.archive import RawFile
from warehouse.errors import DataError
from warehouse.recognition.interview import Interview, Question, WrongAnswerError
from warehouse.recognition.sheets import NoHeaderError, Sheet, UnreadSheet, open_sheets

_ALL = "all"
_ENCODINGS = {
    "mac_roman": "saved on an older Mac",
    "cp850": "saved as MS-DOS text",
    "cp1250": "Central European Windows",
    "cp1251": "Cyrillic Windows",
    "cp1257": "Baltic Windows",
}


@dataclass
class Opening:
    interview: Interview
    # Which sheets were passed over, and why.
    said: list[str] = field(default_factory=list)
    # A way forward, should one sheet of several stand in the way.
    advice: list[str] = field(default_factory=list)

    def sheets(self, raw: RawFile) -> list[Sheet]:
        unread: dict[str, UnreadSheet] = {}
        sheets = self._opened(raw, self.interview.given("encoding"), [], unread)
        if not sheets[0].name:
            self.interview.given("sheet")
            return sheets
        names = [str(sheet.name) for sheet in sheets]
        choices = {_ALL: "all that can be read"}
        choices |= {str(s.name): ", ".join(c.name[:24] for c in s.columns[:5]) for s in sheets}
        causes = "".join(f"{one.error} " for one in unread.values() if one.may_hold_records)
        question = Question(
            "sheet",
            f"{causes}Which sheets of {raw.name} are wanted?",
            choices,
            None if causes else _ALL,
            True,
        )
        if broken := unread.get(self.interview.given("sheet") or ""):
            raise broken.error
        chosen = self.interview.ask_several(question) if causes or names[1:] else names
        self.said += [f"Skipped {one.error}" for one in unread.values()]
        if _ALL in chosen and _ALL not in names:
            chosen = names
            self.advice.append(
                f"To read only some sheets of {raw.name} ({', '.join(names)}), answer sheet=NAME."
            )
        self.said += [f"Skipped {sheet}, as asked." for sheet in sheets if sheet.name not in chosen]
        return [sheet for sheet in sheets if sheet.name in chosen]

    def _opened(
        self, raw: RawFile, encoding: str | None, header: list[str], unread: dict[str, UnreadSheet]
    ) -> list[Sheet]:
        try:
            return open_sheets(raw, encoding, header, unread)
        except LookupError:
            raise UsageError(f"{encoding!r} is not an encoding.") from None
        except NoHeaderError as error:
            text = (
                f"{error} Its first row is: {', '.join(error.first_row[:12])}. What does each "
                "column hold, as in site, year, count?"
            )
            question = Question("header", text, takes_several=True)
            header = self.interview.ask_several(question)
            if len(header) != len(error.first_row):
                raise WrongAnswerError(
                    f"Give {len(error.first_row)} names in answer to this question:\n{question}"
                ) from None
        except DataError as error:
            if encoding or "set the source's `encoding`" not in str(error):
                raise
            text = f"{str(error).partition(' Save')[0]} Which encoding is it in?"
            encoding = self.interview.ask(Question("encoding", text, _ENCODINGS))
        return self._opened(raw, encoding, header, unread)
