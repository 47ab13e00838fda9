"""Users' text in mail headers. Alerts need this too, and must not wait for matplotlib."""


def header_text(text: str) -> str:
    """One line of plain text. An encoded word, `=?...?=`, could smuggle a line break back in."""
    printable = "".join(character if character.isprintable() else " " for character in text)
    return " ".join(printable.split()).replace("=?", "= ?")
