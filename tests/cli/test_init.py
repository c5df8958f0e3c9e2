import re

import pytest
from typer.testing import CliRunner

from edge.cli.init import app
from edge.control.inputs.signals import Shape
from edge.files.problems import InputError
from edge.files.site.site_file import load_site
from edge.plc.tagmap.bindings import bind


def init(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.parametrize("protocol", ["opcua", "s7"])
def test_it_writes_a_valid_shadow_site_of_the_size_asked_for(tmp_path, protocol):
    init(tmp_path / "new", "--silos", 9, "--parameters", 30, "--lines", 2, "--protocol", protocol)
    site = load_site(tmp_path / "new" / "site.toml")
    assert (site.settings.mode, Shape.of(site.settings.plant)) == ("shadow", Shape(9, 30, 2))
    assert site.connections["plc"].secure == (protocol == "opcua")
    assert bind(site).problems == []


def test_every_example_in_a_comment_is_valid(tmp_path):
    init(tmp_path)
    path = tmp_path / "site.toml"
    path.write_text(re.sub(r"(?m)^# (\w+ = )", r"\1", path.read_text()))
    assert load_site(path).connections["plc"].user == "edge"


def test_it_overwrites_nothing(tmp_path):
    (tmp_path / "tags.toml").write_text("mine")
    with pytest.raises(InputError, match=r"tags\.toml: already exists"):
        init(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
