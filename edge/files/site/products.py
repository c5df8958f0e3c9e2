"""The `[[plant.products]]` of a site file."""

from __future__ import annotations

from pydantic import Field, ValidationInfo, field_validator

from edge.files.charge_fields import MixFields, to_mix
from edge.files.plant_fields import SpecFields, to_spec
from edge.files.schema import Fields, Name
from edge.plant.model import Product

MAX_PRODUCTS = 1_000


class ProductFields(Fields):
    name: Name
    mix: MixFields
    spec: SpecFields = Field(default_factory=dict)

    @field_validator("name")
    @classmethod
    def _is_no_material(cls, name: str, info: ValidationInfo) -> str:
        if name in (info.context or {})["materials"]:
            raise ValueError(f"{name} is a material too, and an order names either; give it another name")
        return name

    def product(self) -> Product:
        return Product(self.name, to_mix(self.mix), to_spec(self.spec))


def distinct(products: list[ProductFields]) -> list[ProductFields]:
    seen = set()
    for product in products:
        if product.name in seen:
            raise ValueError(f"{product.name} is named twice")
        seen.add(product.name)
    return products
