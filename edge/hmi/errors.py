"""Error responses: JSON for programs and the pages' script, and a plain page for people."""

from __future__ import annotations

import json
from collections.abc import Iterator

from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, Response

from edge.files.problems import MAX_LISTED, InputError, Problem, printable
from edge.files.schema import requirement
from edge.hmi.language.reader import translate
from edge.hmi.screens.templating import render
from edge.journal.archives import ArchiveMissing
from edge.journal.database import JournalError
from edge.plant.text import Text, plural

HANDLED_ERRORS = (HTTPException, RequestValidationError, InputError, JournalError, ClientDisconnect)
_BY_STARLETTE: dict[str, str] = {text: text for text in (Text("Not Found"), Text("Method Not Allowed"))}


class Refusal(BaseModel):
    error: str = Field(description="What went wrong, in words for an operator.")
    problems: list[Problem] = Field(description=f"For bad input, the first {MAX_LISTED} places and causes.")


def error_response(request: Request, error: Exception) -> Response:
    """The response for one of the `HANDLED_ERRORS`."""
    status, text, headers = 422, "", None
    problems: list[Problem] = []
    match error:
        case HTTPException():
            status, text, headers = (
                error.status_code,
                _BY_STARLETTE.get(error.detail, error.detail),
                error.headers,
            )
        case ArchiveMissing():
            status, text = 410, str(error)
        case JournalError():
            status, text = 503, str(error)
        case InputError():
            problems = list(error.problems)
        case RequestValidationError():
            problems = list(_problems(error))
        case _:
            status, text = 400, Text("The connection closed before the request was complete.")
    text = printable(
        translate(
            text
            or plural(
                "{n} problem found. Nothing was changed.",
                "{n} problems found. Nothing was changed.",
                n=len(problems),
            )
        )
    )
    listed = [
        {"place": printable(translate(p.place)), "cause": printable(translate(p.cause))}
        for p in problems[:MAX_LISTED]
    ]
    path = request.scope["path"]
    if request.method == "GET" and not path.startswith(("/api/", "/live/")):
        return HTMLResponse(render("error.html", text=text, problems=listed), status, headers)
    return Response(json.dumps({"error": text, "problems": listed}), status, headers, "application/json")


def _problems(error: RequestValidationError) -> Iterator[Problem]:
    for detail in error.errors():
        keys = detail["loc"][1:] or detail["loc"]
        place = "".join(f"[{key}]" if isinstance(key, int) else f".{key[:60]}" for key in keys).lstrip(".")
        match detail["type"]:
            case "json_invalid":
                yield Problem(f"body, character {keys[0]}", f"is not valid JSON: {detail['ctx']['error']}")
            case "extra_forbidden":
                yield Problem(place, "unknown field")
            case "missing":
                yield Problem(place, Text("is missing"))
            case "model_attributes_type" | "model_type":
                yield Problem(place, "must be a JSON object, sent with Content-Type: application/json")
            case _:
                yield Problem(place, requirement(detail))
