"""Which parameter an analyte's name stands for, and the factor between an oxide and its element."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from edge.files.table.fields import by_code, code_key
from edge.files.table.numbers import GRADE, unit_splits
from edge.files.table.vocabulary import words

_OXYGEN = 15.9994
_ELEMENTS = {
    "Al": (26.981538, "Al2O3"), "Ba": (137.327, "BaO"), "Ca": (40.078, "CaO"), "Co": (58.933194, "CoO Co3O4"),
    "Cr": (51.9961, "Cr2O3"), "Cu": (63.546, "CuO"), "Fe": (55.845, "Fe2O3 FeO Fe3O4"), "K": (39.0983, "K2O"),
    "Mg": (24.305, "MgO"), "Mn": (54.938044, "MnO MnO2 Mn2O3 Mn3O4"), "Mo": (95.95, "MoO3"),
    "Na": (22.989769, "Na2O"), "Nb": (92.90637, "Nb2O5"), "Ni": (58.6934, "NiO"), "P": (30.973762, "P2O5"),
    "Pb": (207.2, "PbO"), "S": (32.065, "SO3"), "Si": (28.0855, "SiO2"), "Sn": (118.71, "SnO2"),
    "Sr": (87.62, "SrO"), "Ti": (47.867, "TiO2"), "V": (50.9415, "V2O5"), "W": (183.84, "WO3"),
    "Zn": (65.38, "ZnO"), "Zr": (91.224, "ZrO2"),
}  # fmt: skip
"""Each element's atomic weight, and the oxides that laboratories report it as."""
_PARTIAL = ("FeO", "Fe3O4")
"""In an ore these are a part of the iron, and in a slag all of it. Only the site can say which."""
_NAMES = {
    "Fe": "iron ferro eisen hierro fer", "SiO2": "silica silice", "Al2O3": "alumina alumine",
    "P": "phosphorus fosforo phosphor", "Mn": "manganese manganes mangan manganeso",
    "S": "sulphur sulfur enxofre schwefel azufre", "C": "carbon carbono kohlenstoff",
    "Moisture": "h2o umidade humedad feuchte feuchtigkeit humidite",
}  # fmt: skip
_DECORATION = re.compile(
    r"^(?:total |t[. -]|T(?=Fe))"
    r"|(?:[ _(-]+(?:t|tot|total|ges|gesamt|(?:xrf|icp)[0-9]*|conc|concentration"
    r"|k[a\u03b1]1?|[0-9]{3}\.[0-9]+)\.?\)?|(?<=Fe)[Tt])$",
    re.IGNORECASE,
)


def _shares() -> Iterator[tuple[str, tuple[str, float]]]:
    for element, (weight, oxides) in _ELEMENTS.items():
        yield element, (element, 1.0)
        for oxide in oxides.split():
            atoms, oxygens = (int(count or 1) for count in oxide.removeprefix(element).split("O"))
            yield oxide, (element, atoms * weight / (atoms * weight + oxygens * _OXYGEN))


_FORMULAS = dict(_shares())
"""Each formula's element, and that element's share of its mass."""


class Analyte(NamedTuple):
    parameter: str
    formula: str
    """As it was reported. It differs from `parameter` if it has to be converted."""
    factor: float = 1.0
    unit: str = ""
    certain: bool = True
    """False if it may be only a part of the parameter."""


def _spelt(name: str, known: Sequence[str]) -> str | None:
    alike = [other for other in known if code_key(other).replace(" ", "") == code_key(name).replace(" ", "")]
    return name if name in known else alike[0] if len(alike) == 1 else None


class Analytes:
    def __init__(self, parameters: Sequence[str], stated: Mapping[str, str]) -> None:
        self._parameters, self._stated = parameters, by_code(stated)
        self._known: dict[str, Analyte | None] = {}

    def find(self, text: str) -> Analyte | None:
        if text not in self._known:
            self._known[text] = next(self._readings(unicodedata.normalize("NFKC", text[:100]).strip()), None)
        return self._known[text]

    def mentioned(self, text: str) -> str | None:
        """The parameter that a text such as `Fe calcined` is about."""
        found = (
            self._plain(word) for word in re.findall(r"[^\W_]+", text[:100]) if not word.islower() or word[1:]
        )
        return next((analyte.parameter for analyte in found if analyte), None)

    def _readings(self, text: str) -> Iterator[Analyte]:
        for name, unit in ((text, ""), *unit_splits(text)):
            if unit and unit not in GRADE.units:
                continue
            if stated := self._stated.get(code_key(name)):
                found = self._converted(name, stated) or self._plain(stated)
                found = found and found._replace(certain=True)
            else:
                found = self._plain(name) or self._plain(_DECORATION.sub("", name))
            if found:
                yield found._replace(unit=unit)

    def _plain(self, name: str) -> Analyte | None:
        if parameter := _spelt(name, self._parameters):
            return Analyte(parameter, parameter)
        name = next((formula for formula, names in _NAMES.items() if words(name) in names.split()), name)
        if name in self._parameters:
            return Analyte(name, name)
        found = [analyte for parameter in self._parameters if (analyte := self._converted(name, parameter))]
        return max(found, key=lambda analyte: analyte.certain, default=None)

    def _converted(self, name: str, parameter: str) -> Analyte | None:
        source, target = (_spelt(text, list(_FORMULAS)) for text in (name, parameter))
        if not source or not target or parameter not in self._parameters:
            return None
        (element, share), (wanted, wanted_share) = _FORMULAS[source], _FORMULAS[target]
        certain = source not in _PARTIAL and target not in _PARTIAL
        return (
            Analyte(parameter, source, share / wanted_share, certain=certain) if element == wanted else None
        )
