"""A planner chooses what an export's columns and codes mean."""

import tomllib

from playwright.sync_api import expect

from tests.browser.chromium import button
from tests.browser.test_shift import upload

EXPORT = """Stornierte <b>Zeilen</b> sind markiert
Tilaus;Aine;Määrä;Yks;Päivä;Tila;Kuljetus
T1;M0;18000;KGX;15.03.2099 14:00;VAP;Juna
T2;M1;19000;KGX;15.03.2099 22:00;PER;Auto
"""
COLUMNS = {
    "Tilaus": "order",
    "Aine": "material",
    "Määrä": "mass",
    "Yks": "unit",
    "Päivä": "due",
    "Tila": "status",
}


def test_choices_in_the_preview_read_the_file_and_give_the_lines_for_the_site_file(site, visit):
    rig = site(orders=False)
    page = visit(rig, path="/orders")
    button(page, "Upload a table…").click()
    upload(page, EXPORT.encode())
    expect(page.locator(".problems")).to_contain_text("[orders.columns]")
    for label, value in (COLUMNS | {"VAP": "make", "PER": "skip", "KGX": "kg"}).items():
        expect(button(page, "Add the orders")).to_be_disabled()
        page.get_by_label(label, exact=True).select_option(value)
        expect(page.locator(".site-lines")).to_contain_text(f'"{label}" = "{value}"')
    page.get_by_label("Stornierte <b>Zeilen</b>").click()
    expect(page.locator(".preview")).to_contain_text("1 new")
    expect(page.locator(".notices")).to_contain_text("column G (Kuljetus): not used")
    assert tomllib.loads(page.locator(".site-lines pre").inner_text())["orders"]["columns"] == COLUMNS
    button(page, "Add the orders").click()
    expect(page.get_by_role("status")).to_have_text("1 order added")
    expect(page.locator("main")).to_contain_text("T1")
    assert [(name, entry.order.tonnes) for name, entry in rig.view.book.entries.items()] == [("T1", 18)]
