"""What is not used gets a notice, or refuses the file if it may bear on what is made."""

from datetime import UTC

import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.comments import Comment
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Font

from tests.files.orders.tables import (
    ORDERS,
    ROWS,
    book_of,
    joined,
    notices,
    parts_of,
    patched,
    read,
    refusal,
    saved,
    with_column,
    workbook,
    zipped,
)

HEADER, *BODY = ROWS
EXTRA = ["P009", "M2", "19", "2027-03-16 06:00", "", "", "", "", "", "67", "70"]
DAYS_ONLY = [HEADER, *([*row[:3], row[3][:10], *row[4:]] for row in BODY)]


def line(*cells):
    return [*cells, *[""] * (len(HEADER) - len(cells))]


MATTERS = [
    ("Fase", "Firme", "Simulada"), ("Kz", "", "L"), ("Notes", "", "not needed any more"),
    ("Remarks", "D must not exceed 69"), ("Notes", "máx. 69% de D"), ("Customer spec", "max 69"),
    ("System Status", "REL MACM", "REL DLFL"), ("User status", "ZA01", "ZB07"),
    ("Situação", "Liberada", "Cancelada"), ("Auftragsstatus", "FREI", "TABG"),
    ("Phase", "Released", "Planned"), ("Tila", "Open", "Peruttu"), ("Deletion flag", "", "X"),
    ("Gelöscht", "nein", "ja"), ("LV", "", "X"), ("IsActive", "TRUE", "FALSE"),
    ("Order status", "Released", ""), ("Notes", "", "Customer has cancelled"), ("Obs", "", "não produzir"),
    ("Bemerkung", "", "storniert"), ("Comment", "", "HOLD"), ("Notes", "", "D max 69"),
    ("Remarks", "", "keep B < 1,5"), ("Notes", "", "weight in lbs"), ("Sales unit", "short ton"),
    ("Verkaufseinheit", "KG"), ("Medida", "kg"), ("Qty UoM", "BAG"), ("D limits", "min 67 max 70"),
    ("Faixa D", "de 67 a 70"), ("Toleranz", "ca. 0,5"), ("Requirement", "max 69"), ("D spec", "at most 69"),
    ("Zone", "UTC"), ("TZ", "Europe/Berlin"), ("Not after", "Mon 15 Mar 2027 10:00"),
    ("Delivery window", "before noon"),
]  # fmt: skip


@pytest.mark.parametrize("column", MATTERS, ids=" ".join)
def test_a_column_that_may_bear_on_what_is_made_is_refused_until_it_is_settled(column):
    table = joined(with_column(*column))
    assert f"column L ({column[0]})" in (message := refusal(table)) and "ignore_columns" in message
    assert read(table, ignore_columns=[column[0]]) == ORDERS
    assert f"column L ({column[0]}): not used" in notices(table, ignore_columns=[column[0]])


REMARKS = [
    ("Customer", "Void Metals"), ("Notes", "class B 2-3 trucks"), ("Notes", "Stop at gate 2"),
    ("Notes", "2 trucks, max 20 t each", "call before 14:00"), ("Notes", "replaces cancelled order P000", ""),
    ("Material description", "Charge mix A", "Ore 0-6 mm"),
    ("Customer order", "SO-1", "SO-2", "SO-3", "SO-4"), ("Business unit", "Melt shop"),
    ("Created by", "Max Weber"), ("Criado em", "10/03/2027"), ("Grade", "S355"),
    ("Shift", "Morning", "Night"), ("Order status", "Released", "Open"), ("System Status", "REL  PRC  MACM"),
    ("Deleted", "no"), ("Weight unit", "t"), ("Packing", "Big bag"), ("Product", "Charge"),
    ("Weekday", "Monday"), ("Batch", "B-1", "B-2", "B-3", "B-4"), ("Approved by", "Ana"),
    ("Destination", "Furnace 2", "Furnace 1"), ("Spec", "Standard"), ("Certificate", "yes", "no"),
    ("Ship-to state", "MG", "SP"), ("Order type", "PP01"),
]  # fmt: skip


@pytest.mark.parametrize("column", REMARKS, ids=" ".join)
def test_a_plain_column_gets_a_notice(column):
    table = joined(with_column(*column))
    assert read(table) == ORDERS
    assert notices(table).startswith(f"orders, column L ({column[0]}): not used")


@pytest.mark.parametrize(
    "column", [("Shift", "Early", "Late"), ("Turno", "A", "B"), ("Schicht", "F", "S"), ("When", "AM")]
)
def test_a_shift_beside_dates_without_times_is_refused(column):
    assert f'set "{column[0]}" = "shift"' in refusal(joined(with_column(*column, rows=DAYS_ONLY)))


@pytest.mark.parametrize(
    ("first", "second"), [("ID", "Production order"), ("Id", "Työ"), ("Ordem", "Lote"), ("ID", "Ref")]
)
def test_row_numbers_are_not_taken_for_ids(first, second):
    table = joined([n or first, row[0] if n else second, *row[1:]] for n, row in enumerate(ROWS))
    assert f"({second})" in (message := refusal(table)) and f"column A ({first})" in message
    assert read(table, columns={second: "order"}) == ORDERS


def test_short_codes_after_a_bare_mass_or_date_are_refused_in_any_language():
    table = "order,material,quantity,Yksikkö,due,Vuoro\nP1,M0,40,naula,2027-03-15,Aamu\n"
    assert 'set "Yksikkö" = "unit"' in refusal(table) and 'set "Vuoro" = "shift"' in refusal(table)


CAPTIONS = [
    "All times are UTC", "Horários em GMT", "Zeiten in MEZ", "Time zone: Europe/Lisbon",
    "Quantities in short tons", "Mengen in kg", "Teores em ppm", "All grades are maximum values",
    "D max 69 for all orders", "Cancelled - do not make", "Ordens canceladas", "Stornierte Aufträge",
    "On hold", "P003 is withdrawn", "Bitte nicht fertigen",
]  # fmt: skip


@pytest.mark.parametrize("at", [0, 1, 3, 5])
@pytest.mark.parametrize("caption", CAPTIONS)
def test_a_caption_that_may_bear_on_what_is_made_is_refused_anywhere(caption, at):
    table = joined([*ROWS[:at], line(caption), *ROWS[at:]])
    assert f'row {at + 1}: "{caption}" may state' in refusal(table)
    assert read(table, ignore_text=[caption[:6].lower()]) == ORDERS


@pytest.mark.parametrize(
    "caption", ["Completed orders", "Erledigt", "Peruttu", "For information only", "Next week (not firm yet)"]
)
def test_a_caption_that_sets_some_orders_apart_is_refused(caption):
    assert f'row 6: "{caption}" may state' in refusal(joined([*ROWS, line(caption), EXTRA]))


@pytest.mark.parametrize("at", [0, 1, 3, 5])
@pytest.mark.parametrize(
    "caption",
    ["Week 11", "Exported 2027-03-14 10:00 UTC", "Open orders, excluding cancelled", "Quantities in tonnes",
     "All times are local", "Prepared by Max Weber", "Forno 2", "Orders for material M0",
     "Finished goods plan"],
)  # fmt: skip
def test_a_plain_caption_gets_a_notice(caption, at):
    table = joined([*ROWS[:at], line(caption), *ROWS[at:]])
    assert read(table) == ORDERS
    assert f"row {at + 1}: not used" in notices(table) and caption in notices(table)


def test_a_caption_that_agrees_with_the_columns_or_the_settings_passes():
    table = joined([line("All times are UTC"), *ROWS])
    earlier = [order.due_min - 180 for order in ORDERS]
    assert [order.due_min for order in read(table, time_zone="UTC")] == earlier
    assert [order.due_min for order in read(table, zone=UTC)] == earlier
    assert [order.due_min for order in read(table.replace(",due,", ",due (UTC),"))] == earlier


def test_a_status_in_a_column_without_a_heading_is_refused():
    table = joined([mark, *row] for mark, row in zip(["", "", "", "cancelled", ""], ROWS, strict=True))
    assert "column A: has no heading" in refusal(table)


@pytest.mark.parametrize(
    "rows",
    [
        [EXTRA],
        [["Nro", "Aine", "Määrä", "Aika"], EXTRA],
        [["order", "D max"], ["P002", "69"]],
        [["P002", "cancelled"]],
    ],
)
def test_another_sheet_that_may_hold_or_change_orders_is_refused(rows):
    data = saved(book_of(First=ROWS, Second=rows))
    assert 'sheet "Second", row' in refusal(data)
    assert read(data, sheet="First") == ORDERS
    assert 'sheet "Second": not used' in notices(data, sheet="First")


def test_other_sheets_get_a_notice():
    book = book_of(Orders=ROWS, Stock=[["M0", "120"]], Old=[HEADER, EXTRA])
    book["Old"].sheet_state = "hidden"
    assert read(saved(book)) == ORDERS
    assert 'sheet "Stock": not used' in notices(saved(book)) and 'sheet "Old": not used: hidden' in notices(
        saved(book)
    )


def test_the_sheet_that_is_set_is_never_replaced_by_another():
    book = book_of(March=[HEADER, EXTRA], April=ROWS)
    book["April"].sheet_state = "hidden"
    assert 'sheet "April": is hidden' in refusal(saved(book), sheet="April")
    assert 'has no sheet "May"' in refusal(saved(book), sheet="May")
    assert "may not be wanted" in refusal(saved(book_of(Old=ROWS)), sheet="April")
    assert "was read as the only sheet" in notices(saved(book_of(Sheet1=ROWS)), sheet="April")


def struck(text, rest=""):
    return CellRichText([TextBlock(InlineFont(strike=True), text), *filter(None, [rest])])


@pytest.mark.parametrize(("reference", "value"), [("A3", struck("P002")), ("C3", struck("1", "8"))])
def test_a_struck_part_of_a_cell_is_refused(reference, value):
    book = workbook()
    book.active[reference] = value
    assert f"row 3: is struck through in column {reference[0]}" in refusal(saved(book))


def test_a_struck_part_of_a_shared_text_is_refused():
    parts = parts_of(patched(saved(workbook()), b't="inlineStr"><is><t>P002</t></is>', b't="s"><v>0</v>'))
    parts["xl/texts.xml"] = "<sst><si><r><rPr><strike/></rPr><t>P00</t></r><r><t>2</t></r></si></sst>"
    link = b'<Relationship Id="s" Type="urn:x/sharedStrings" Target="texts.xml"/></Relationships>'
    assert "row 3: is struck" in refusal(
        patched(zipped(parts), b"</Relationships>", link, "xl/_rels/workbook.xml.rels")
    )


def test_a_struck_remark_gets_a_notice_and_a_struck_heading_is_refused():
    book = workbook()
    book.active["L1"], book.active["L2"] = "Notes", struck("by rail", " by road")
    assert "row 2: not used: struck-through text" in notices(saved(book))
    book.active["K1"].font = Font(strike=True)
    assert "column K (D_max): is struck through" in refusal(saved(book))


def test_a_conditional_format_that_strikes_through_gets_a_notice():
    book = workbook()
    book.active.conditional_formatting.add("A2:K5", FormulaRule(formula=["$C2>20"], font=Font(bold=True)))
    assert not notices(saved(book))
    book.active.conditional_formatting.add("A2:K5", FormulaRule(formula=["$C2>30"], font=Font(strike=True)))
    assert "conditional format: not used" in notices(saved(book))


def test_comments_and_page_footers_are_judged_like_captions():
    book = workbook()
    book.active["A2"].comment = Comment("Ask for Ana", "")
    book.active.oddFooter.center.text = "Planning office"
    assert 'comment on A2: not used: "Ask for Ana"' in notices(saved(book)) and "Planning office" in notices(
        saved(book)
    )
    book.active["A3"].comment = Comment("Cancelled on Friday", "")
    assert "comment on A3" in refusal(saved(book))
