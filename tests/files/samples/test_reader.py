"""Laboratory files: each layout gives the same samples, and what could be misread is refused."""

import csv
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.files.problems import InputError
from edge.files.samples.fields import LabFields
from edge.files.samples.reader import read_samples
from edge.plant.calendar import Calendar, to_minutes
from edge.plant.model import Material
from tests.files.orders.tables import book_of, plant_with, saved

ZONE = ZoneInfo("America/Sao_Paulo")
FEED = {"Fe": 63.0, "SiO2": 5.0, "P": 0.05, "Mn": 0.2}
PLANT = replace(plant_with(FEED), materials=(Material("M0", FEED),))
SILO = {"Fe": 62.4, "SiO2": 5.25, "P": 0.044}
BATCH = {"Fe": 65.1, "SiO2": 3.3, "P": 0.061, "Mn": 0.35}
TIMES = [to_minutes(datetime(2027, 4, 20, hour, 10, tzinfo=ZONE)) for hour in (7, 15)]


def reading(table, name="lab.csv", plant=PLANT, is_order=None, **form):
    data = table.encode() if isinstance(table, str) else table
    return read_samples(data, name, plant, Calendar(ZONE), LabFields(**form), is_order)


def read(table, **options):
    return reading(table, **options).samples


def refusal(table, **options):
    with pytest.raises(InputError) as caught:
        read(table, **options)
    return str(caught.value)


WIDE = """Sample,Taken,Fe,SiO2,P,Mn
S04,2027-04-20 07:10,62.4,5.25,0.044,<0.02
B17,2027-04-20 15:10,65.1,3.3,0.061,0.35
"""
LONG = """Amostra;Tipo;Data da coleta;Hora;Elemento;Qualificador;Resultado;Unidade;Situação
S04;Silo;20/04/2027;07:10;Ferro;;62,4;%;Aprovado
S04;Silo;20/04/2027;07:10;Sílica;;5,25;%;Aprovado
S04;Silo;20/04/2027;07:10;P;;440;mg/kg;Aprovado
S04;Silo;20/04/2027;07:10;Mn;<;0,02;%;Aprovado
S04;Silo;20/04/2027;07:10;CaO;;0,1;%;Aprovado
X9;Padrão;20/04/2027;08:00;Fe;;50;%;Aprovado
B17;Lote;20/04/2027;15:10;Fe;;51,0;%;Reprovado
B17;Lote;20/04/2027;15:10;Fe;;65,1;%;Aprovado
B17;Lote;20/04/2027;15:10;SiO₂;;3,3;%;Aprovado
B17;Lote;20/04/2027;15:10;P;;610;ppm;Aprovado
B17;Lote;20/04/2027;15:10;Mn;;0,35;%;Aprovado
"""
TIMED = {
    "wide": WIDE,
    "long": LONG,
    "the laboratory's own ids": """Sample,Order,Silo,Taken,Fe,SiO2,P,Mn
L1,,S04,2027-04-20T10:10:00+00:00,62.4,5.25,0.044,<0.02
L2,B17,,2027-04-20T18:10:00+00:00,65.1,3.3,0.061,0.35
""",
    "no headings for name and time": """,,,Fe,,SiO2,,P,,Mn
,,,mass%,,mass%,,ppm,,ppm
S04   ,ORE,2027/04/20 07:10,62.4,,5.25,,440,,<200
STD 3 ,ORE,2027/04/20 08:00,60,,5,,400,,900
B17   ,ORE,2027/04/20 15:10,65.1,,3.3,,610,,3500
Average,,,62.5,,4.5,,483,,1500
Std. dev.,,,2.5,,1,,111,,1700
""",
    "repeats and a new header": """No,DateTime,Name,Fe,Fe Err,SiO2,P,Mn,Mn Err
1,04-20-2027 07:10,S04,62.3,0.2,5.2,0.043,< LOD,0.02
2,04-20-2027 07:12,S04,62.5,0.2,5.3,0.045,< LOD,0.02
No,DateTime,Name,Mn,P,SiO2,Fe
3,04-20-2027 15:10,B17,0.35,0.061,3.3,65.1
""",
    "German": """Röntgenlabor
Probe;Probenahme;Fe ges. [Ma.-%];SiO2 [Ma.-%];P [ppm];Mn [%];Bemerkung
Silo S04;20.04.2027 07:10;62,4;5,25;440;<NWG;
B17;20.04.2027 15:10;65,1;3,3;610;0,35;feucht
NWG;;0,01;0,01;10;0,02;
""",
    "a block for each sample": """Sample:;S04
Sampled:;2027-04-20 07:10
Element;Mean;Unit
Fe;62,4;%
SiO2;5,25;%
P;440;ppm
Mn;<0,02;%

Sample: BLANK
Element;Mean;Unit
Fe;0,1;%

Sample:;B17
Sampled:;2027-04-20 15:10
Element;Mean;Unit
Fe;65,1;%
SiO2;3,3;%
P;610;ppm
Mn;0,35;%
""",
    "limits and units under the header": """SampleID,Taken,Fe_XRF21,SiO2_XRF21,P Concentration,Mn
LOR,,0.01,0.01,10,200
Units,,%,%,ppm,ppm
Spec max,,66,8,800,5000
S04,2027-04-20 07:10,62.4,5.25,440,BDL
B17,2027-04-20 15:10,65.1,3.3,610,3500
""",
    "a column for each sample": """Element,Unit,S04,CRM 2,B17
Sampled,,2027-04-20 07:10,,2027-04-20 15:10
Fe,%,62.4,60,65.1
SiO2,%,5.25,5,3.3
P,ppm,440,400,610
Mn,%,<0.02,0.1,0.35
""",
}
UNTIMED = {
    "oxides": """20/04/2027 16:00:00
Fused beads

Seq.,Sample name (1-20),Sum,Result type,Fe2O3,SiO2,P2O5,MnO
,,of conc.,,--,--,--,--
,,(%),,(%),(%),(%),(%)
1,S04,"95,000",Concentration,"89,216","5,250","0,101","<0,0258"
2,B17,"97,000",Concentration,"93,076","3,300","0,140","0,452"
2,B17,,Intensity,"12,000","1,000","1,000","1,000"
""",
    "certificate": """AB1 - Finalized
CLIENT : "Plant"
,W-1,ICP,XRF,XRF,XRF,XRF
SAMPLE,Wt.,Fe,Fe,SiO2,P,Mn
DESCRIPTION,kg,%,%,%,%,%
S04,1.1,>50,62.40,5.25,0.044,<0.02
B17,1.2,>50,65.10,3.30,0.061,0.35
BLANK,0.5,0.04,,99.1,<0.001,<0.02
""",
}


@pytest.mark.parametrize("layout", [*TIMED, *UNTIMED])
@pytest.mark.parametrize("is_order", [None, {"B17"}.__contains__], ids=["", "orders known"])
def test_every_layout_gives_the_right_values_as_csv_and_as_a_workbook(layout, is_order):
    text = (TIMED | UNTIMED)[layout]
    rows = csv.reader(text.splitlines(), delimiter=";" if ";" in text else ",")
    for table in (text, saved(book_of(Results=rows))):
        silo, batch = read(table, is_order=is_order)
        assert (silo.silo, silo.order, batch.silo, batch.order) == ("S04", None, None, "B17")
        assert (silo.grades, batch.grades) == (pytest.approx(SILO, abs=1e-3), pytest.approx(BATCH, abs=1e-3))
        assert (silo.below, batch.below) == (pytest.approx({"Mn": 0.02}, abs=1e-4), {})
        assert [silo.taken_min, batch.taken_min] == (TIMES if layout in TIMED else [None, None])


ONE = """Formula,Concentration,Status,LLD,Stat. error
Fe,62.4 % +,XRF 1,90.0 PPM,0.5%
SiO2,5.25%,XRF 1,90.0 PPM,0.5%
P,440 PPM,XRF 1,90.0 PPM,0.5%
Mn,0.0 PPM -,Not detected,200.0 PPM,
"""


@pytest.mark.parametrize(
    ("name", "above", "options", "subject"),
    [
        ("S04-20270420.csv", "", {}, "S04"),
        ("xrf_B17_3.csv", "", {}, "B17"),
        ("WO-450001-2.csv", "", {"is_order": {"WO-450001"}.__contains__}, "WO-450001"),
        ("r 88123.2027.csv", "", {"file_name": "r {subject}.*"}, "88123"),
        ("S04.csv", "Sample preparation: fused bead\n", {}, "S04"),
        ("out.csv", "Quantification of sample S04\n", {}, "S04"),
    ],
)
def test_a_file_for_one_sample(name, above, options, subject):
    (sample,) = read(above + ONE, name=name, **options)
    assert (sample.silo or sample.order, sample.grades, sample.below) == (subject, SILO, {"Mn": 0.02})


def test_the_files_name_is_not_used_where_a_column_may_name_the_samples():
    assert '"S04" in column A (Näyte) may be its subject' in refusal(
        WIDE.replace("Sample", "Näyte"), name="S01.csv"
    )


def test_the_same_result_has_the_same_id_in_any_file_and_another_result_has_another():
    ids = [sample.id for sample in read(WIDE)]
    assert [sample.id for sample in read(LONG, name="other.csv")] == ids
    assert [sample.id for sample in read(WIDE.replace("62.4", "62.5").replace("15:10", "16:10"))].count(
        ids[0]
    ) == 0
    assert len({*ids, *(s.id for s in read(WIDE.replace("15:10", "16:10")))}) == 3


def test_samples_of_one_silo_at_different_times_stay_apart():
    assert [sample.taken_min for sample in read(WIDE.replace("B17", "S04"))] == TIMES


def test_all_that_was_not_used_is_listed():
    listed = "\n".join(map(str, reading(LONG).notices))
    assert all(
        part in listed
        for part in ('row 6: not used: "CaO"', "row 7: not used: its kind", "row 8: not used: its status")
    )


def test_below_detection_without_a_limit_is_no_grade():
    table = WIDE.replace("<0.02", "-0.001")
    assert "Mn" not in {**read(table)[0].grades, **read(table)[0].below}
    assert read(table, detection_limits={"Mn": 0.02})[0].below == {"Mn": 0.02}


def test_an_oxide_is_converted_only_where_the_parameter_is_not_given():
    assert read("Sample,Fe2O3,FeO,Fe\nS04,80,9,62.4\n")[0].grades == {"Fe": 62.4}
    assert read("Sample,Fe2O3,Si\nS04,101.5,1\n")[0].grades == pytest.approx(
        {"Fe": 70.992, "SiO2": 2.139}, abs=1e-3
    )


def plus(heading, *cells):
    return "".join(
        f"{line},{cell}\n" for line, cell in zip(WIDE.splitlines(), (heading, *cells), strict=True)
    )


UNSETTLED = {
    "ferrous iron": (WIDE.replace("Fe", "FeO"), "only a part of Fe", {"analytes": {"FeO": "Fe"}}),
    "an unknown form of iron": (WIDE.replace("Fe", "Fe calc"), "may hold Fe", {"columns": {"Fe calc": "Fe"}}),
    "ppm with no unit": (WIDE.replace("0.044", "44"), "has no unit", {"columns": {"P": "P (ppm)"}}),
    "two methods": (plus("Fe", "62.0", "65.1"), '"column G"', {"columns": {"column G": "ignore"}}),
    "an unknown status": (plus("Status", "A", "Q"), "[lab.status]", {"status": {"A": "use", "Q": "skip"}}),
    "a status in a remark": (plus("Notes", "", "contaminated"), "not valid", {"ignore_columns": ["Notes"]}),
    "a dilution": (plus("Dilution", "1", "10"), "may change", {"columns": {"Dilution": "ignore"}}),
    "preliminary": (f"Preliminary results\n{WIDE}", "not final", {"ignore_text": ["Preliminary"]}),
    "a time zone": (f"Times in UTC\n{WIDE}", "time_zone", {"time_zone": "UTC"}),
    "day or month": (WIDE.replace("2027-04-20", "04/05/2027"), "date_order", {"date_order": "dmy"}),
    "repeats far apart": (
        WIDE + "B17,2027-04-20 15:11,55,3.3,0.061,0.35\n",
        "same sample",
        {"repeat_min": 0},
    ),
    "a laboratory's batch": (plus("Batch", "R55", "R55"), "names both", {"columns": {"Batch": "ignore"}}),
    "no subject": (ONE, "file_name", {"file_name": "{subject}", "subjects": {"lab": "S04"}}),
    "a unit that is no grade": (
        WIDE.replace("\nS04", "\n,,%,%,kcps,%\nS04"),
        "not % or ppm",
        {"ignore_columns": ["P"]},
    ),
}


@pytest.mark.parametrize(("table", "message", "form"), UNSETTLED.values(), ids=UNSETTLED)
def test_what_may_matter_is_refused_until_a_setting_settles_it(table, message, form):
    assert message in refusal(table)
    assert read(table, **form)


def test_a_name_that_the_plant_does_not_know_is_reported_and_the_rest_is_read():
    result = reading(WIDE, is_order=lambda _: False)
    assert [sample.silo for sample in result.samples] == ["S04"]
    assert str(result.unmatched[0]).startswith('lab.csv, row 3: "B17" is no silo or order')
    assert len(result.unmatched) == 1
    assert not reading(WIDE, is_order=lambda _: False, ignore_samples=["b*"]).unmatched


def test_a_name_that_is_nearly_a_silos_is_not_taken_for_an_order():
    table = WIDE.replace("S04", "S04 top")
    assert "[lab.subjects]" in reading(table).unmatched[0].cause
    assert read(table, subjects={"S04 top": "S04"})[0].silo == "S04"


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (WIDE.replace("5.25", "5,25"), "row 2: has 7 cells and the header 6"),
        (WIDE.rstrip()[:-11], "row 3: has 4 cells"),
        (WIDE.replace("5.25", "high"), 'column D (SiO2): "high" is not a number'),
        (WIDE.replace("B17", ""), "names no silo or order"),
        (WIDE + "S05;2027-04-20 07:10;62;5;0.04;0.2\n", "row 4: looks like a result"),
        (WIDE.splitlines()[0], "has a header and no results"),
        ("a,b\n1,2\n", "has no header"),
    ],
)
def test_a_damaged_file_is_refused(table, message):
    assert message in refusal(table)


@settings(max_examples=100)
@given(st.sampled_from([*TIMED.values(), *UNTIMED.values(), ONE]), st.data())
@pytest.mark.slow
def test_any_damage_gives_sound_samples_or_an_error(text, draw):
    for _ in range(draw.draw(st.integers(1, 3))):
        at = draw.draw(st.integers(0, len(text)))
        new = draw.draw(st.sampled_from([*',;\n<>-%" 9.', "", "Fe", "e999", "Sample", "Unit"]))
        text = text[:at] + new + text[at + draw.draw(st.sampled_from([0, 1, 8])) :]
    try:
        samples = read(text, name="S04.csv")
    except InputError:
        return
    for sample in samples:
        assert bool(sample.silo) != bool(sample.order) and sample.grades.keys().isdisjoint(sample.below)
        assert all(0 <= grade <= 100 for grade in {**sample.grades, **sample.below}.values())
