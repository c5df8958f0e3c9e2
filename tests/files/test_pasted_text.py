"""Files that were pasted from a page, or written by another program."""

import json

import pytest

from edge.files.document import read_json, read_toml
from edge.files.problems import InputError
from edge.files.scenario import parse_scenario
from tests.support import DATA


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (read_toml, "format = 1\nmode =\u00a0'each'\n", r"line 2.*no-break space \(U\+00A0\)"),
        (read_toml, "mode = \u201ceach\u201d\n", "left double quotation mark"),
        (read_toml, "```toml\nformat = 1\n```\n", "remove the ``` lines"),
        (read_json, '```json\n{"format": 1}\n```\n', "remove the ``` lines"),
        (read_json, '{"format":\u00a01}', "no-break space"),
        (read_json, '{"format": 1,\n}', "comma"),
        (read_json, '// the plant\n{"format": 1}', "JSON has no comments"),
    ],
)
def test_a_syntax_error_names_what_is_hard_to_see(tmp_path, read, text, cause):
    (tmp_path / "file").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        read(tmp_path / "file")


def test_a_count_may_be_written_with_a_decimal_point_if_it_is_whole():
    raw = json.loads((DATA / "study-example.json").read_text())
    plant = parse_scenario(raw | {"lines": 2.0, "product_silos": 4.0}).plant
    assert (repr(plant.lines), repr(plant.product_silos)) == ("2", "4")
    with pytest.raises(InputError, match="lines: must be a valid integer"):
        parse_scenario(raw | {"lines": 1.5})
