"""Put a question to the person at the terminal."""

import sys

from warehouse.recognition.interview import Question


def ask(question: Question) -> str | None:
    """Asks until the answer fits. None at the end of input, when nobody is there to answer."""
    print(f"\n{question}", file=sys.stderr)
    while True:
        default = f" [{question.default}]" if question.default else ""
        print(f"{question.key}{default}: ", end="", file=sys.stderr, flush=True)
        line = sys.stdin.readline() if sys.stdin else ""
        if not line:
            print(file=sys.stderr)
            return None
        answer = line.strip() or question.default or ""
        if question.understood(answer):
            return answer
        if question.choices:
            print("Type one of the choices above.", file=sys.stderr)
