import re
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from edge.cli.tags import app
from edge.control.inputs.signals import Shape
from edge.files.problems import InputError
from edge.plc.export.data_blocks import DataBlocks
from simulators.blocks import lay_out
from tests.plc.sites import info_map, ready_map, scenario_of, write_site


def export(folder, protocol="s7", *flags, **options):
    site = write_site(folder, protocol, 1, **options)
    return CliRunner().invoke(app, ["tags", "export", str(site), *map(str, flags)], catch_exceptions=False)


@pytest.mark.parametrize("size", [(1, 1, 1), (14, 5, 2), (33, 8, 3)])
def test_our_layout_is_the_one_that_the_simulator_derives(size):
    theirs = {name: m.byte * 8 + m.bit for name, m in lay_out(*size).members.items() if m.block != "Info"}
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
        "Silo { ExternalWritable := 'False'} : Array[1..14] of Struct",
        "Available { ExternalWritable := 'False'} : Bool;   // 36.1",
        "Order : String[32];   // 8.0",
    ):
        assert line in source
    assert len(re.findall(r"(?i)\bstruct\b", source)) == source.count("END_STRUCT;")


def test_it_follows_the_tag_maps_block_numbers_and_types(tmp_path):
    tags = ready_map("s7").replace("edge_db = 2", "edge_db = 52")
    tags += '"Plant.Silo[1..7].Grade[k]" = { type = "DInt", scale = 0.001 }\n'
    tags += '"Plant.Silo[1..7].Tonnes" = { address = "%IW{62 + 2 * i}", type = "Int" }\n'
    result = export(tmp_path, tags=tags)
    assert "} : Array[1..5] of DInt;   // 16.0" in result.stdout
    assert "Edge as DB52" in result.stderr


def test_it_refuses_blocks_that_the_tag_map_would_misread(tmp_path):
    with pytest.raises(InputError, match=r"would not match Hmi\.Tripper\.RejectId.* at byte 14"):
        export(
            tmp_path,
            tags=ready_map("s7")
            .replace("lines + 4}", "lines + 8}")
            .replace("8 * lines + 8", "8 * lines + 6"),
        )


def test_out_writes_the_data_blocks_alone_and_dir_writes_everything(tmp_path):
    printed = export(tmp_path).stdout
    assert export(tmp_path, "s7", "--out", tmp_path / "blocks.db").stdout == ""
    listed = export(tmp_path, "s7", "--dir", tmp_path / "plc").stdout.split()
    names = ["blocks.db", "handshake.scl", "example.scl", "blocks.st", "handshake.st", "example.st"]
    assert listed == [str(tmp_path / "plc" / name) for name in names]
    assert (tmp_path / "blocks.db").read_text() == (tmp_path / "plc/blocks.db").read_text() == printed
    for name in names[:3]:
        assert not re.search(rb"[^\r]\n|[^\x00-\x7f]", (tmp_path / "plc" / name).read_bytes())


def test_no_client_may_write_to_plant_or_to_an_instance(tmp_path):
    export(tmp_path, "opcua", "--dir", tmp_path)
    plant, edge, hmi, _ = (tmp_path / "blocks.db").read_text().split("END_DATA_BLOCK")
    instance = (tmp_path / "handshake.scl").read_text().partition("VAR_TEMP")[0]
    members = re.findall(r"(?m)^ {6}.* : ", plant + instance)
    assert len(members) > 40 and all("ExternalWritable := 'False'" in member for member in members)
    assert "ExternalWritable" not in edge + hmi


@pytest.mark.parametrize("entry", ['{ unit = "percent" }', '{ type = "DInt", scale = 0.001 }'])
def test_the_function_block_is_refused_if_it_would_misread_a_level(tmp_path, entry):
    tags = ready_map("s7") + f'"Plant.Silo[1..7].Tonnes" = {entry}\n'
    with pytest.raises(InputError, match=r"needs Plant.Silo\[1\].Tonnes and 6 more as a plain Real"):
        export(tmp_path, "s7", "--dir", tmp_path / "plc", tags=tags)
    assert not (tmp_path / "plc").exists()
    assert "DATA_BLOCK" in export(tmp_path, tags=tags).stdout


def test_a_level_that_is_kept_elsewhere_must_be_copied_for_the_function_block(tmp_path):
    tags = ready_map("s7") + '"Plant.Silo[3].Tonnes" = { address = "%IW64", type = "Int" }\n'
    tags += '"Plant.Silo[3].Grade[1]" = "DB9.DBD0"\n'
    told = export(tmp_path, "s7", "--dir", tmp_path, tags=tags).stderr
    assert re.findall(r"has (\S+) elsewhere", told) == ["Plant.Silo[3].Tonnes"]
    assert "has Plant.Silo[3].Tonnes elsewhere" in (tmp_path / "handshake.scl").read_text()


def test_the_tolerance_grows_only_with_the_rounding_of_a_real(tmp_path):
    plant = scenario_of(silos=1).plant
    plant = replace(plant, silos=(replace(plant.silos[0], capacity_t=1e6, min_dose_t=1e-5),))
    export(tmp_path, "s7", "--dir", tmp_path, plant=plant)
    source = (tmp_path / "handshake.st").read_text()
    assert all(
        start in source for start in (":= [1000000.0];", ":= [1.0E-05];", "ToleranceT : REAL := 0.238;")
    )


@pytest.mark.parametrize("protocol", ["opcua", "s7"])
def test_info_is_declared_if_the_tag_map_binds_it(tmp_path, protocol):
    plant = scenario_of(lines=2).plant
    result = export(tmp_path, protocol, "--dir", tmp_path, tags=info_map(protocol), plant=plant)
    assert "Info as DB4" in result.stderr
    info, layout = (tmp_path / "blocks.db").read_text().partition('"Info"')[2], lay_out(7, 5, 2)
    assert f"DB4, {layout.sizes['Info']} bytes" in info and "ExternalWritable" not in info
    assert f"AlarmText : String[80];   // {layout.members['Info.AlarmText'].byte}.0" in info
    assert "Info : FurnaceEdgeInfoType;" in (tmp_path / "blocks.st").read_text()


def test_info_in_a_layout_of_the_plants_own_is_left_out(tmp_path):
    result = export(tmp_path, tags=ready_map("s7") + '"Info.AlarmText" = "DB40.DBB0"\n')
    assert "Info" not in result.stdout + result.stderr
