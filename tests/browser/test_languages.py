import pytest
from playwright.sync_api import expect

from tests.browser.chromium import button, row
from tests.support import wait_for

READ = """async ([text, attributes]) => {
    const { numberOf } = await import(new URL("typed.js", document.querySelector("script[src]").src));
    document.body.insertAdjacentHTML("beforeend", `<input aria-label="x" ${attributes}>`);
    try { return numberOf(document.body.lastElementChild, text); } catch { return null; }
}"""
DECIMAL, PERCENT = 'inputmode="decimal"', "data-percent"
TYPED = {
    ("11.228", DECIMAL): (11.228, None),
    ("11,228", DECIMAL): (None, 11.228),
    ("11.228", PERCENT): (11.228, 11.228),
    ("11,228", PERCENT): (11.228, 11.228),
    ("0.228", DECIMAL): (0.228, 0.228),
    ("18,5", DECIMAL): (18.5, 18.5),
    ("1.234,5", DECIMAL): (None, None),
    ("1,234.5", DECIMAL): (None, None),
    ("11 228", DECIMAL): (None, None),
}
"""What each is read as on an English page and on a Portuguese one. None is a refusal."""


@pytest.mark.slow
def test_an_operator_changes_to_portuguese_and_no_typed_number_is_misread(site, visit):
    rig = site(mode="shadow", orders=False)
    page = visit(rig, path="/orders")
    in_english = [page.evaluate(READ, list(typed)) for typed in TYPED]
    page.locator(".who").click()
    button(page, "Português (Brasil)").click()
    expect(page.locator("html")).to_have_attribute("lang", "pt-BR")
    page.wait_for_load_state()
    in_portuguese = [page.evaluate(READ, list(typed)) for typed in TYPED]
    assert dict(zip(TYPED, zip(in_english, in_portuguese, strict=True), strict=True)) == TYPED

    button(page, "Nova ordem…").click()
    dialog, errors = page.get_by_role("dialog"), page.locator("#dialog .errors")
    dialog.get_by_label("Nome da ordem").fill("Typed")
    dialog.get_by_label("Material").select_option("M1")
    dialog.get_by_label("Prazo").fill("2027-04-03T09:30")
    expect(dialog).to_contain_text("3 de abril de 2027")
    for typed, error in (
        ("11.228", 'Toneladas: "11.228" pode ser lido de duas formas. Escreva 11,228 ou 11228.'),
        ("0", "Toneladas: deve ser maior ou igual a 0,001"),
    ):
        dialog.get_by_label("Toneladas").fill(typed)
        button(page, "Adicionar a ordem").click()
        expect(errors).to_contain_text(error)
    dialog.get_by_label("Toneladas").fill("11,228")
    button(page, "Adicionar a ordem").click()
    expect(page.get_by_role("status")).to_have_text("1 ordem adicionada")
    expect(row(page, "Typed")).to_contain_text("3 abr. 09:30")
    added = wait_for(lambda: rig.view.book.entries.get("Typed")).order
    assert (added.tonnes, added.spec) == (11.228, rig.site.settings.plant.materials[1].spec)
