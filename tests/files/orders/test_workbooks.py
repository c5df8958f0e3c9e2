from datetime import date, time

import pytest
from openpyxl.styles import Font
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tests.files.orders.tables import ORDERS, ROWS, parts_of, patched, read, refusal, saved, workbook, zipped


@pytest.fixture
def book():
    return workbook()


def put(book, reference, value, number_format="General"):
    book.active[reference] = value
    book.active[reference].number_format = number_format
    return saved(book)


def test_number_and_date_cells_give_the_clean_files_orders(book):
    assert read(saved(book)) == ORDERS


def test_dates_counted_from_1904(book):
    book.epoch = CALENDAR_MAC_1904
    assert read(saved(book)) == ORDERS


def test_dates_stored_as_iso_text(book):
    book.iso_dates = True
    assert read(saved(book)) == ORDERS


def test_a_title_above_a_table_that_starts_further_in(book):
    book.active.move_range("A1:K5", rows=3, cols=2)
    book.active.merge_cells("C1:M1")
    assert read(put(book, "C1", "Orders for week 11")) == ORDERS


@pytest.mark.parametrize(
    ("reference", "value", "number_format"),
    [
        ("E2", 0.2165, "0.00%"),
        ("E2", 21.65, '0.00" %"'),
        ("E2", 21.65, r"0.00\%"),
        ("E2", 21.650000000000002, "0.00E+00"),
        ("E2", "21,65", "@"),
        ("C2", 18000, '#,##0 "kg"'),
        ("C2", 18, r"0.0\ \t;[Red]-0.0"),
        ("C2", 18, '_-* #,##0.00_-;-* #,##0.00_-;_-* "-"??_-;_-@_-'),
        ("D2", 46461.583333333, "[$-416]dd/mm/yyyy hh:mm;@"),
        ("D2", 46461.583333333, "mm-dd-yy"),
        ("D2", 46461.583333333, "yyyy-mm-dd hh:mm:ss.000"),
    ],
)
def test_a_cell_means_what_its_format_shows(book, reference, value, number_format):
    assert read(put(book, reference, value, number_format)) == ORDERS


@pytest.mark.parametrize(
    ("reference", "value", "number_format", "message"),
    [
        ("J2", "=60+7", "General", "column J (D_min): is a formula with no saved result"),
        ("E2", "#DIV/0!", "General", "holds the spreadsheet error #DIV/0!"),
        ("E2", 21.65, "0%", "must be from 0 to 100"),
        ("C2", 18000, '0.0,"t"', "shows it in thousands"),
        ("C2", 18, '0 "lb"', "must be a number in t or kg"),
        ("C2", date(2027, 5, 18), "d.m", "holds the date or time 2027-05-18"),
        ("A2", date(2027, 3, 1), "mmm-d", "format the column as text"),
        ("D2", 480, "General", "is a plain number"),
        ("D2", time(14), "hh:mm", "is not a date and time"),
        ("D2", date(2027, 3, 15), "yyyy-mm-dd", "has no time of day"),
        ("C2", True, "General", '"TRUE" is not a number'),
    ],
)
def test_a_cell_that_could_be_misread_is_refused(book, reference, value, number_format, message):
    assert message in refusal(put(book, reference, value, number_format))


def test_a_formula_gives_its_saved_result_but_not_a_placeholder(book):
    data = saved(book)
    old = b'<c r="J2" t="n"><v>67</v>'
    assert read(patched(data, old, b'<c r="J2"><f>60+7</f><v>67</v>')) == ORDERS
    assert "no saved result" in refusal(patched(data, old, b'<c r="J2"><f>60+7</f><v>0</v>'))


def test_a_totals_row_needs_no_saved_result(book):
    book.active.append(["Total", None, "=SUM(C2:C5)"])
    assert read(saved(book)) == ORDERS


def test_numeric_ids_read_as_they_show(book):
    put(book, "A2", 4500012345)
    assert [order.id for order in read(put(book, "A3", 7, "0000"))[:2]] == ["4500012345", "0007"]


def test_merged_cells_hold_for_every_row(book):
    book.active.merge_cells("J2:J5")
    book.active.merge_cells("D3:D4")
    orders = read(put(book, "J2", 67.2))
    assert [(o.spec["D"].min, o.due_min) for o in orders] == [(67.2, o.due_min) for o in ORDERS]


def test_date_and_time_cells_side_by_side(book):
    put(book, "L1", "Due time")
    for row, hour in enumerate((14, 22, 22, 14), 2):
        put(book, f"D{row}", date(2027, 3, 15), "dd/mm/yyyy")
        put(book, f"L{row}", time(hour), "hh:mm")
    assert read(saved(book)) == ORDERS


def test_dates_that_the_spreadsheet_may_have_swapped_are_refused(book):
    for row in (3, 4, 5):
        put(book, f"D{row}", "31/03/2027 14:00")
    assert "day and month swapped" in refusal(put(book, "D2", 46391.25, "m/d/yy h:mm"))


def test_hidden_and_struck_rows_are_refused(book):
    book.active.row_dimensions[3].hidden = True
    book.active["A5"].font = Font(strike=True)
    first, second = refusal(saved(book)).splitlines()
    assert first.startswith('orders, sheet "Week 11", row 3: is hidden')
    assert second.startswith('orders, sheet "Week 11", row 5: is struck through')


def test_the_one_sheet_with_orders_is_found(book):
    book.create_sheet("Cover", 0).append(["Material", "Tonnes"])
    book.create_sheet("Template").append(ROWS[0])
    book.copy_worksheet(book["Week 11"]).sheet_state = "hidden"
    assert read(saved(book)) == ORDERS


def test_orders_on_several_sheets_need_a_choice(book):
    other = book.copy_worksheet(book.active)
    other.title = "Week 12"
    other["A2"] = "Q001"
    data = saved(book)
    assert 'several sheets (sheet "Week 11", sheet "Week 12")' in refusal(data)
    assert read(data, sheet="week 12")[0].id == "Q001"
    assert 'has no sheet "Wek 12"; did you mean "Week 12"?' in refusal(data, sheet="Wek 12")


def test_shared_strings_in_runs_and_cells_without_references(book):
    parts = parts_of(saved(book))
    strings = [f"<si><t>{text}</t></si>" for text in ("order", "material", "tonnes", "due_min", "M0")]
    strings.append("<si><r><t>P</t></r><r><rPr><b/></rPr><t>1</t></r><rPh><t>pee</t></rPh></si>")
    text = '<x:c t="s"><x:v>{}</x:v></x:c>'.format
    rows = (
        "".join(map(text, range(4))),
        f"{text(5)}{text(4)}<x:c><x:v>18</x:v></x:c><x:c><x:v>480</x:v></x:c>",
    )
    parts["xl/worksheets/sheet1.xml"] = (
        f'<x:worksheet xmlns:x="urn:x"><x:sheetData><x:row>{rows[0]}</x:row><x:row>{rows[1]}</x:row>'
        "</x:sheetData></x:worksheet>"
    )
    parts["xl/texts.xml"] = f"<sst>{''.join(strings)}</sst>"
    link = b'<Relationship Id="s" Type="urn:x/sharedStrings" Target="texts.xml"/></Relationships>'
    (order,) = read(patched(zipped(parts), b"</Relationships>", link, "xl/_rels/workbook.xml.rels"))
    assert (order.id, order.material, order.tonnes, order.due_min) == ("P1", "M0", 18, 480)


def test_a_cut_workbook_and_other_zips_are_named(book):
    assert "damaged or incomplete" in refusal(saved(book)[:-30])
    assert "is not an xlsx workbook" in refusal(zipped({"content.xml": "<office/>"}))
