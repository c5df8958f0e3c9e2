"""Checking a parsed file against its fields, with every error named by its place."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
)
from pydantic_core import ErrorDetails

from edge.files.problems import MAX_LISTED, InputError, Problem, nearest
from edge.plant.text import Text

Place = Sequence[str | int]


class Fields(BaseModel):
    """An object in a file. Unknown fields, text for a number and NaN are all errors."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


def _name(text: str) -> str:
    if not text.strip() or text != text.strip():
        raise ValueError(Text("{text} is empty, or starts or ends with a space", text=shown(text)))
    if any(c < " " or "\x7f" <= c < "\xa0" for c in text):
        raise ValueError(Text("{text} holds a control character", text=shown(text)))
    return text


def _resolved_path(text: str, info: ValidationInfo) -> str:
    if not text or "\0" in text:
        raise ValueError("must be a path")
    folder: Path = (info.context or {})["folder"]
    # Linux takes a backslash as part of a name. A file or a journal that is there already stays in use.
    in_use = os.path.isfile(folder / text) or os.path.isfile(folder / text / "journal.sqlite")  # noqa: PTH113
    if re.search(r"\\|^[A-Za-z]:/", text) and not in_use:
        raise ValueError(
            f"{text[:60]} is a Windows path or share, not a path on this machine; "
            "write it with /, and mount a share first and name its mount point"
        )
    return str(folder / text)


def _whole(value: object) -> object:
    """Spreadsheets and many JSON writers give 4 as 4.0."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


WholeNumber = Annotated[int, BeforeValidator(_whole)]
Name = Annotated[str, Field(max_length=200), AfterValidator(_name)]
FilePath = Annotated[str, AfterValidator(_resolved_path)]
"""A path; a relative one starts at the folder of the file that names it."""

Model = TypeVar("Model", bound=Fields)


def validate(
    model: type[Model],
    data: object,
    path: Path,
    context: Mapping[str, object] | None = None,
    more: Sequence[tuple[Place, str]] = (),
) -> Model:
    """Check `data`, a whole file of format 1. `more` are errors that the caller has already found."""
    if not isinstance(data, dict):
        raise InputError.at(path, f"must hold an object with fields, found {shown(data)}")
    version = data.get("format")
    if type(version) is int and version > 1:
        raise InputError.at(f"{path}: format", f"is {version}; this release reads format 1, so upgrade it")
    found = list(more)
    if version is True:  # To pydantic it equals 1.
        found.append((["format"], "must be 1, found true"))
    try:
        valid = model.model_validate(data, context={**(context or {}), "folder": path.absolute().parent})
    except ValidationError as error:
        details = error.errors()
        found[:0] = [(d["loc"], _cause(model, d, hint=n < MAX_LISTED)) for n, d in enumerate(details)]
    if found:
        raise InputError(Problem(_place(path, data, place), cause) for place, cause in found)
    return valid


def shown(value: object) -> str:
    if isinstance(value, Text):
        return Text('"{text}"', text=value)
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if len(text) <= 60 else f"{text[:57]}..."


def _place(path: Path, data: Any, place: Place) -> str:
    """Such as `plant.json: silos[2] (S03).tonnes`; lists count from 0, as JSON tools do."""
    text = ""
    for key in place:
        if key == "[key]":
            continue
        try:
            data = data[key]
        except (LookupError, TypeError):
            data = None
        if isinstance(key, int):
            name = data.get("name", data.get("id")) if isinstance(data, dict) else None
            text += f"[{key}] ({name[:60]})" if isinstance(name, str) else f"[{key}]"
        else:
            text += f".{key[:60]}" if text else key[:60]
    return f"{path}: {text}" if text else str(path)


def _cause(model: type[BaseModel], error: ErrorDetails, hint: bool) -> str:
    match error["type"]:
        case "extra_forbidden":
            known = _known_fields(model, error["loc"][:-1]) if hint else []
            return f"unknown field; {nearest(str(error['loc'][-1]), known)}".removesuffix("; ")
        case "missing":
            return "is missing"
        case "value_error":
            return requirement(error)
        case "model_type" | "dict_type":
            return f"must be an object with fields, found {shown(error['input'])}"
        case "too_long" | "too_short":
            return error["msg"].replace("List should", "must").replace(" after validation", "")
    return Text("{requirement}, found {value}", requirement=requirement(error), value=shown(error["input"]))


def requirement(error: ErrorDetails) -> str:
    """What pydantic says of a value. It is a `Text` for each error that a dialog's fields can cause."""
    given = error.get("ctx", {}).items()
    limits = {name: int(v) if isinstance(v, float) and v.is_integer() else v for name, v in given}
    match error["type"]:
        case "value_error":
            return str(limits["error"])
        case "greater_than":
            return Text("must be greater than {limit}", limit=limits["gt"])
        case "greater_than_equal":
            return Text("must be greater than or equal to {limit}", limit=limits["ge"])
        case "less_than":
            return Text("must be less than {limit}", limit=limits["lt"])
        case "less_than_equal":
            return Text("must be less than or equal to {limit}", limit=limits["le"])
        case "string_too_long":
            return Text("must have at most {limit} characters", limit=limits["max_length"])
        case "string_type":
            return Text("must be a valid string")
        case "float_type":
            return Text("must be a valid number")
        case "int_type":
            return Text("must be a valid integer")
        case "finite_number":
            return Text("must be a finite number")
    return error["msg"].replace("Input should", "must").replace("String should", "must")


def _known_fields(model: type[BaseModel], place: Place) -> list[str]:
    models = [model]
    for key in place:
        fields = [m.model_fields[key] for m in models if isinstance(key, str) and key in m.model_fields]
        # Any other key is an index or a user's own name, which leaves the models as they are.
        models = [inner for field in fields for inner in _models_in(field.annotation)] or models
    return [name for m in models for name in m.model_fields]


def _models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
