import re

import pytest
from typer.testing import CliRunner

from edge.cli.tags import app
from edge.control.inputs.signals import Shape
from edge.files.problems import InputError
from edge.plc.export.data_blocks import DataBlocks
from simulators.blocks import lay_out
from tests.plc.sites import ready_map, scenario_of, write_site


def export(folder, protocol="s7", **options):
    site = write_site(folder, protocol, 1, **options)
    return CliRunner().invoke(app, ["tags", "export", str(site)], catch_exceptions=False)


@pytest.mark.parametrize("size", [(1, 1, 1), (14, 5, 2), (33, 8, 3)])
def test_our_layout_is_the_one_that_the_simulator_derives(size):
    theirs = {name: member.byte * 8 + member.bit for name, member in lay_out(*size).members.items()}
    assert {name: bit for name, (bit, _) in DataBlocks(Shape(*size), ()).places.items()} == theirs


@pytest.mark.parametrize("protocol", ["opcua", "s7"])
def test_the_source_declares_three_non_optimised_blocks_of_the_sites_size(tmp_path, protocol):
    source = export(tmp_path, protocol, plant=scenario_of(silos=14, lines=2).plant).stdout
    assert re.findall(r'DATA_BLOCK "(\w+)"\s+\{ S7_Optimized_Access := .FALSE. \}', source) == [
        "Plant",
        "Edge",
        "Hmi",
    ]
    assert re.findall(r"(DB\d), (\d+) bytes", source) == [("DB1", "556"), ("DB2", "228"), ("DB3", "26")]
    for line in (
        "Silo : Array[1..14] of Struct",
        "Available : Bool;   // 36.1",
        "Order : String[32];   // 8.0",
    ):
        assert line in source
    assert len(re.findall(r"(?i)\bstruct\b", source)) == source.count("END_STRUCT;")


def test_it_follows_the_tag_maps_block_numbers_and_types(tmp_path):
    tags = ready_map("s7").replace("edge_db = 2", "edge_db = 52")
    tags += '"Plant.Silo[1..7].Grade[k]" = { type = "DInt", scale = 0.001 }\n'
    tags += '"Plant.Silo[1..7].Tonnes" = { address = "%IW{62 + 2 * i}", type = "Int" }\n'
    result = export(tmp_path, tags=tags)
    assert "Grade : Array[1..5] of DInt;   // 16.0" in result.stdout
    assert "Edge as DB52" in result.stderr


def test_it_refuses_blocks_that_the_tag_map_would_misread(tmp_path):
    with pytest.raises(InputError, match=r"would not match Hmi\.Tripper\.RejectId.* at byte 14"):
        export(
            tmp_path,
            tags=ready_map("s7")
            .replace("lines + 4}", "lines + 8}")
            .replace("8 * lines + 8", "8 * lines + 6"),
        )
