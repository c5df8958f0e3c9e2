import json

import pytest

from edge.files.problems import InputError
from edge.files.scenario import load_scenario
from tests.support import DATA

TEXT = (DATA / "study-example.json").read_text()
CLEAN = load_scenario(DATA / "study-example.json")


def problems(tmp_path, content):
    path = tmp_path / "s.json"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(InputError) as raised:
        load_scenario(path)
    return [str(problem).replace(str(path), "s.json") for problem in raised.value.problems]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_file_saved_on_windows_gives_the_same_scenario(tmp_path, encoding):
    (tmp_path / "s.json").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert load_scenario(tmp_path / "s.json") == CLEAN


def test_every_error_is_listed_with_its_place(tmp_path):
    raw = json.loads(TEXT)
    raw["silos"][0]["tones"] = raw["silos"][0].pop("tonnes")
    raw["silos"][1].update(material="M22", feeder_tph="30")
    raw["silos"][2]["tonnes"] = 300
    del raw["silos"][3]["grades"]["E"]
    raw["orders"][0]["spec"]["D"].update(min=71)
    raw["orders"][1].update(id="P001", tonnes=True)
    assert problems(tmp_path, json.dumps(raw)) == [
        "s.json: silos[0] (S01).tonnes: is missing",
        's.json: silos[0] (S01).tones: unknown field; did you mean "tonnes"?',
        's.json: silos[1] (S02).feeder_tph: must be a valid number, found "30"',
        's.json: silos[1] (S02).material: there is no material "M22"; did you mean "M2"?',
        "s.json: silos[2] (S03): tonnes 300 must not be over capacity_t 285",
        "s.json: silos[3] (S04).grades: gives no grade for E",
        "s.json: orders[0] (P001).spec.D: min 71 is over max 70",
        "s.json: orders[1] (P001).tonnes: must be a valid number, found true",
        "s.json: orders[1] (P001).id: is used twice: orders[0] has it too",
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "s.json: is empty"),
        ("[]", "s.json: must hold an object with fields, found []"),
        ("[" * 100_000, "s.json: is nested too deeply"),
        (TEXT.replace('"alpha": 0.5,', '"alpha": 0.5'), "s.json, line 6, column 2: is not valid JSON"),
        (TEXT.replace('"alpha": 0.5', '"alpha": NaN'), "s.json: alpha: must be a finite number"),
        (TEXT.replace('"tonnes": 67.0', '"tonnes": 67, "tonnes": 6'), 's.json: S01: "tonnes" is given twice'),
        (TEXT.replace('"format": 1', '"format": 2'), "s.json: format: is 2; this release reads format 1"),
        (TEXT.replace('"format": 1', '"format": true'), "s.json: format: must be 1"),
        (
            TEXT.replace("study-example", "fundição").encode("cp1252"),
            "s.json, line 4: byte 0xE7 is not UTF-8",
        ),
        (b" " * 20_000_001, "s.json: is larger than the limit of 20 MB"),
    ],
    ids=range(10),
)
def test_a_file_that_cannot_be_read_says_why(tmp_path, content, message):
    (problem,) = problems(tmp_path, content)
    assert problem.startswith(message)


def test_wrong_instruments_are_named_by_their_place(tmp_path):
    instruments = {"level": {"noise": 1}, "feeder": {"miss_pct": -1}, "assay_sd": {"F": 0.1}}
    found = problems(tmp_path, json.dumps(json.loads(TEXT) | {"instruments": instruments}))
    places = ["instruments.level.noise", "instruments.feeder.miss_pct", "instruments.assay_sd.F"]
    assert [problem.split(": ")[1] for problem in found] == places
