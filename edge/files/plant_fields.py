"""The fields that describe a plant, which scenario and site files share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Annotated, Self

from pydantic import AfterValidator, Field, ValidationError, ValidationInfo, field_validator, model_validator
from pydantic_core import InitErrorDetails

from edge.files.problems import nearest
from edge.files.schema import Fields, Name, Place, WholeNumber
from edge.plant.instruments import FeederAccuracy, Instruments, LevelAccuracy
from edge.plant.model import Limits, Material, Parameter, Plant, Ratio, Silo, Spec, Tripper
from edge.plant.text import Text

MAX_SILOS = 500
MAX_PARAMETERS = 32
MAX_RATIOS = 16
MAX_MATERIALS = 200
MAX_LINES = 16
MAX_ORDERS = 20_000
MAX_TONNES = 1e6  # Its kilograms still fit a DInt.
MAX_MINUTES = 1e7

Percent = Annotated[float, Field(ge=0, le=100)]
Tonnes = Annotated[float, Field(ge=0, le=MAX_TONNES)]
SomeTonnes = Annotated[float, Field(ge=0.001, le=MAX_TONNES)]
Rate = Annotated[float, Field(ge=0.001, le=1e6)]
Minutes = Annotated[float, Field(ge=0, le=MAX_MINUTES)]
Moisture = Annotated[float, Field(ge=0, le=90)]
Quality = Annotated[float, Field(ge=0, le=1e6)]
ErrorPercent = Annotated[float, Field(ge=0, le=25)]
Weight = Annotated[float, Field(ge=0, le=1e9)]


def _listed(kind: str, also: str = "") -> AfterValidator:
    def check(name: str, info: ValidationInfo) -> str:
        context = info.context or {}
        known = [*context[f"{kind}s"], *context.get(also, ())]
        if context[f"{kind}s"] and name not in known:
            raise ValueError(f'there is no {kind} "{name[:60]}"; {nearest(name, known)}')
        return name

    return AfterValidator(check)


def _all_parameters(grades: dict[str, float], info: ValidationInfo) -> dict[str, float]:
    known = (info.context or {})["parameters"]
    if missing := [name for name in known if name not in grades]:
        raise ValueError(f"gives no grade for {', '.join(missing)}")
    return {name: grades[name] for name in known}


MaterialName = Annotated[str, _listed("material")]
ParameterName = Annotated[str, _listed("parameter")]
QualityName = Annotated[str, _listed("parameter", also="ratios")]
SiloName = Annotated[str, _listed("silo")]
GradeFields = Annotated[dict[ParameterName, Percent], AfterValidator(_all_parameters)]


class ParameterFields(Fields):
    name: Name
    weight: Weight


class RatioFields(ParameterFields):
    over: dict[ParameterName, Quality]
    under: dict[ParameterName, Quality]

    @field_validator("over", "under")
    @classmethod
    def _has_a_term(cls, factors: dict[str, float]) -> dict[str, float]:
        if not any(factors.values()):
            raise ValueError("must give at least one parameter a factor over 0")
        return factors

    @field_validator("name")
    @classmethod
    def _is_no_parameter(cls, name: str, info: ValidationInfo) -> str:
        if name in (info.context or {})["parameters"]:
            raise ValueError(f"{name} is a parameter too; a ratio is calculated, so list it only as a ratio")
        return name


class LimitFields(Fields):
    min: Quality | None = None
    target: Quality | None = None
    max: Quality | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(Text("min {min:g} is over max {max:g}", min=self.min, max=self.max))
        return self


def _grades_in_percent(spec: dict[str, LimitFields], info: ValidationInfo) -> dict[str, LimitFields]:
    """Only a ratio may be over 100."""
    ratios = (info.context or {}).get("ratios", ())
    errors = [
        InitErrorDetails(type="less_than_equal", loc=(name, key), input=value, ctx={"le": 100})
        for name, limits in spec.items()
        for key, value in limits
        if name not in ratios and value is not None and value > 100
    ]
    if errors:
        raise ValidationError.from_exception_data("spec", errors)
    return spec


SpecFields = Annotated[dict[QualityName, LimitFields], AfterValidator(_grades_in_percent)]


def to_spec(fields: SpecFields) -> Spec:
    return {name: Limits(f.min, f.target, f.max) for name, f in fields.items()}


class TripperFields(Fields):
    rate_tph: Rate
    min_fill_t: Tonnes = 0.0
    travel_min: Minutes = 0.0
    top_up: bool = False


class MaterialFields(Fields):
    name: Name
    feed_grades: GradeFields
    spec: SpecFields = Field(default_factory=dict)
    moisture_pct: Moisture = 0.0

    def material(self) -> Material:
        return Material(self.name, self.feed_grades, spec=to_spec(self.spec), moisture_pct=self.moisture_pct)


class SiloFields(Fields):
    name: Name
    capacity_t: SomeTonnes
    refill_below_t: Tonnes
    feeder_tph: Rate
    min_dose_t: Tonnes = 0.0
    reserve_t: Tonnes = 0.0
    cost_per_t: Weight = 0.0
    drain_weight: Weight = 0.0
    materials: list[MaterialName] | None = Field(default=None, max_length=MAX_MATERIALS)

    @model_validator(mode="after")
    def _within_capacity(self) -> Self:
        masses = ("tonnes", "refill_below_t", "reserve_t", "min_dose_t")
        if over := [f"{n} {mass:g}" for n in masses if (mass := getattr(self, n, 0)) > self.capacity_t]:
            raise ValueError(f"{' and '.join(over)} must not be over capacity_t {self.capacity_t:g}")
        return self

    def silo(self) -> Silo:
        materials = None if self.materials is None else tuple(self.materials)
        return Silo(**self.model_dump(include=set(SiloFields.model_fields)) | {"materials": materials})


class LevelAccuracyFields(Fields):
    offset_pct: ErrorPercent = 0.0
    span_pct: ErrorPercent = 0.0
    cone_pct: ErrorPercent = 0.0
    noise_pct: ErrorPercent = 0.0


class FeederAccuracyFields(Fields):
    bias_pct: ErrorPercent = 0.0
    miss_pct: ErrorPercent = 0.0


class InstrumentFields(Fields):
    level: LevelAccuracyFields = LevelAccuracyFields()
    feeder: FeederAccuracyFields = FeederAccuracyFields()
    assay_sd: dict[ParameterName, ErrorPercent] = Field(default_factory=dict)
    sample_sd: dict[ParameterName, ErrorPercent] = Field(default_factory=dict)
    sample_min: Minutes = 0.0

    def instruments(self) -> Instruments:
        level, feeder = LevelAccuracy(**self.level.model_dump()), FeederAccuracy(**self.feeder.model_dump())
        return Instruments(level, feeder, self.assay_sd, self.sample_sd, self.sample_min)


class PlantFields(Fields):
    parameters: list[ParameterFields] = Field(min_length=1, max_length=MAX_PARAMETERS)
    tripper: TripperFields
    lines: WholeNumber = Field(default=1, ge=1, le=MAX_LINES)
    belt_tph: Rate | None = None
    changeover_min: Minutes = 0.0
    assay_min: Minutes = 0.0
    alpha: float = Field(default=0.5, ge=0, le=1)
    cost_weight: Weight = 1.0
    instruments: InstrumentFields | None = None
    ratios: list[RatioFields] = Field(default_factory=list, max_length=MAX_RATIOS)
    product_silos: WholeNumber | None = Field(default=None, ge=1, le=MAX_ORDERS)

    def plant(self, name: str, materials: Sequence[MaterialFields], silos: Sequence[SiloFields]) -> Plant:
        return Plant(
            name=name,
            parameters=tuple(Parameter(p.name, p.weight) for p in self.parameters),
            tripper=Tripper(**self.tripper.model_dump()),
            materials=tuple(m.material() for m in materials),
            silos=tuple(s.silo() for s in silos),
            instruments=self.instruments.instruments() if self.instruments else None,
            ratios=tuple(Ratio(r.name, r.weight, r.over, r.under) for r in self.ratios),
            **self.model_dump(
                include=set(PlantFields.model_fields) - {"parameters", "tripper", "instruments", "ratios"}
            ),
        )


# Names are gathered from the raw file, so that a wrong reference is listed along with every other error.


def known_names(raw: object) -> dict[str, list[str]]:
    most = {
        "parameters": MAX_PARAMETERS,
        "ratios": MAX_RATIOS,
        "materials": MAX_MATERIALS,
        "silos": MAX_SILOS,
    }
    return {kind: [name for _, name in _names(raw, kind, "name")][:n] for kind, n in most.items()}


def repeated_names(raw: object, *under: str) -> Iterator[tuple[Place, str]]:
    for kind in ("parameters", "ratios", "materials", "silos", "orders"):
        key = "id" if kind == "orders" else "name"
        first: dict[str, int] = {}
        for index, name in _names(raw, kind, key):
            if first.setdefault(name, index) != index:
                yield (*under, kind, index, key), f"is used twice: {kind}[{first[name]}] has it too"


def _names(raw: object, kind: str, key: str) -> Iterator[tuple[int, str]]:
    items = raw.get(kind) if isinstance(raw, dict) else None
    for index, item in enumerate(items if isinstance(items, list) else ()):
        if isinstance(item, dict) and isinstance(item.get(key), str):
            yield index, item[key]
