"""Keeps the schema names in the OpenAPI document as they were released.

FastAPI names a schema after its Python class, and generated clients use that name. When a class in the API is
renamed, add its released name here.
"""

from __future__ import annotations

import json
from typing import Any

from fastapi import FastAPI

from edge.control.records.orders import OrderStatus
from edge.hmi.api import responses

_RELEASED_NAMES = {
    responses.PlantStatus.__name__: "edge__hmi__api__answers__Status",
    OrderStatus.__name__: "edge__control__records__Status",
}
"""A schema's title is the part of its name after the last double underscore."""


class StableSchemaApp(FastAPI):
    def openapi(self) -> dict[str, Any]:
        text = json.dumps(super().openapi())
        for current, released in _RELEASED_NAMES.items():
            text = text.replace(f'"#/components/schemas/{current}"', f'"#/components/schemas/{released}"')
        document: dict[str, Any] = json.loads(text)
        schemas = document["components"]["schemas"]
        for current, released in _RELEASED_NAMES.items():
            schemas[released] = schemas.pop(current) | {"title": released.rpartition("__")[2]}
        return document
