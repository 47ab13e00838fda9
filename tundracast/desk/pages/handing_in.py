"""Handing in a file: its questions, what would change, and confirming or discarding it."""

import re

from fastapi import APIRouter
from starlette.datastructures import UploadFile
from starlette.responses import Response

from flows.desk.staging import HINTS, SUFFIXES
from tundracast.desk import guard
from tundracast.desk.visit import Visiting, download
from warehouse.formats.registry import FORMATS

router = APIRouter(prefix=guard.UPLOAD_PATH)


@router.get("")
def show(visit: Visiting) -> Response:
    staged = visit.project.staging.waiting()
    return visit.page("files", staged=staged, suffixes=SUFFIXES, limit=guard.UPLOAD_BYTES)


@router.post("")
def hand_in(visit: Visiting) -> Response:
    uploads = [one for one in visit.form.getlist("file") if isinstance(one, UploadFile)]
    files = [(one.filename, one.file.read()) for one in uploads if one.filename]
    return visit.then(f"/files/{visit.project.staging.hand_in(files, by=visit.by).id}")


@router.get("/in-use/{delivery_id}")
def fetch(visit: Visiting, delivery_id: int) -> Response:
    return download(*visit.project.file_in_use(delivery_id))


@router.get("/{staged_id}")
def show_staged(visit: Visiting, staged_id: str) -> Response:
    staged = visit.project.staging.get(staged_id)
    facts = [_fact(line) for line in staged.intake.understood]
    return visit.page("staged", staged=staged, facts=facts, hints=HINTS, formats=FORMATS)


@router.post("/{staged_id}/answers")
def answer(visit: Visiting, staged_id: str) -> Response:
    answers = {
        name: ", ".join(map(str, visit.form.getlist(f"answer:{name}")))
        for name in visit.fields("answer:")
    }
    hints = {name: text.strip() for name, text in visit.fields("hint:").items()}
    visit.project.staging.answer(staged_id, answers, hints, by=visit.by)
    return visit.then(f"/files/{staged_id}")


@router.post("/{staged_id}/confirm")
def confirm(visit: Visiting, staged_id: str) -> Response:
    visit.project.staging.confirm(staged_id, visit.field("seen"), by=visit.by)
    return visit.then(f"/files/{staged_id}")


@router.post("/{staged_id}/discard")
def discard(visit: Visiting, staged_id: str) -> Response:
    visit.project.staging.discard(staged_id, by=visit.by)
    return visit.then("/files", "discarded")


def _fact(line: str) -> tuple[str, str]:
    """`add` sets a label and its text in two columns. Any other line has no label."""
    label, text = line[:18], line[18:]
    is_fact = re.fullmatch(r"  [A-Z][\w ]*  ", label) and text[:1].strip()
    return (label.strip(), text) if is_fact else ("", line)
