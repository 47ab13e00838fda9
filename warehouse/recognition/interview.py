"""Questions about what a file leaves open, and where their answers come from."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from warehouse.errors import DataError
from warehouse.tables.text import header_key

_SHOWN = 30


@dataclass(frozen=True)
class Question:
    """`choices` has a description of each answer. With none, the answer is free text."""

    key: str
    text: str
    choices: Mapping[str, str] = field(default_factory=dict)
    # What is taken if nobody answers. A question without one must be answered.
    default: str | None = None
    takes_several: bool = False
    # What a free answer must match in full.
    pattern: str = ".+"

    def __str__(self) -> str:
        listed = list(self.choices.items())
        lines = [f"  {choice}{': ' + about if about else ''}" for choice, about in listed]
        if len(lines) > _SHOWN + 1:  # The last choice is often the way out.
            lines[_SHOWN - 1 : -1] = [f"  and {len(lines) - _SHOWN} more"]
        several = " Separate several with commas." if self.takes_several else ""
        return "\n".join([self.text + several, *lines])

    def understood(self, answer: str) -> list[str] | None:
        """The choices that an answer names. None if it is not an answer to this question."""
        answer = answer.strip()
        is_one = not self.takes_several or answer in self.choices
        parts = [answer] if is_one else [part.strip() for part in answer.split(",")]
        if not self.choices:
            return parts if all(re.fullmatch(self.pattern, part) for part in parts) else None
        by_key = {header_key(choice): choice for choice in self.choices}
        chosen = [p if p in self.choices else by_key.get(header_key(p), "") for p in parts]
        return chosen if all(chosen) else None


class UnansweredError(DataError):
    """A file can be read in more than one way. `questions` lists what must be answered."""

    def __init__(self, questions: list[Question], advice: Sequence[str] = ()) -> None:
        asked = [f"{one}\n  Answer with --answer {one.key}=..." for one in questions]
        lines = ["Nothing was changed, because this must be settled:", *asked, *advice]
        super().__init__("\n".join(lines))
        self.questions = questions


class WrongAnswerError(Exception):
    """An answer that was given beforehand does not fit its question."""


@dataclass
class Interview:
    """Takes an answer from `answers`, else from `person`, who may give none, else the default."""

    answers: Mapping[str, str] = field(default_factory=dict)
    person: Callable[[Question], str | None] | None = None
    used: set[str] = field(default_factory=set)
    _assumed: list[str] = field(default_factory=list)
    _open: list[Question] = field(default_factory=list)

    def given(self, key: str) -> str | None:
        self.used.add(key)
        return self.answers.get(key)

    def ask(self, question: Question, meanwhile: str | None = None) -> str:
        return self.ask_several(question, meanwhile)[0]

    def ask_several(self, question: Question, meanwhile: str | None = None) -> list[str]:
        """`meanwhile` lets the draft go on without an answer, to find its other questions."""
        if (answer := self.given(question.key)) is None and self.person and not self._open:
            answer = self.person(question)
        if answer is None and question.default is not None:
            answer = question.default
            about = question.choices.get(answer, "") if not question.takes_several else ""
            self._assumed.append(f"{question.text} Assumed: {answer}{about and f' ({about})'}.")
        if answer is None:
            self._open.append(question)
            if meanwhile is None:
                raise UnansweredError(self._open)
            return [meanwhile]
        if chosen := question.understood(answer):
            return chosen
        raise WrongAnswerError(f"{answer!r} is not an answer to this question:\n{question}")

    def assume(self, sentence: str) -> None:
        self._assumed.append(sentence)

    def settle(self) -> list[str]:
        """What has been assumed since last time. Raises if any question is still open."""
        if self._open:
            raise UnansweredError(self._open)
        assumed, self._assumed = self._assumed, []
        return assumed
