"""No label is clipped, overlapped or mistakable, on any screen, dialog or report."""

import pytest

from tests.browser.awkward import TRACES, awkward
from tests.browser.tour import tour
from tests.browser.walk import illegible

WITH_GRADES = {
    *("overview", "orders", "orders-silos", "plan-steps", "history", "lab", "reports"),
    *(
        "dialog-approve",
        "dialog-order",
        "dialog-silo",
        "dialog-upload",
        "dialog-lab-upload",
        "dialog-resolve",
    ),
}
SHOWN_NAMES = (
    """all => all.filter(e => e.checkVisibility()).map(e => e.dataset.name ?? e.textContent.trim())"""
)


def test_the_check_finds_each_kind_of_illegible_label_and_passes_a_clean_page(browser):
    flaws = {
        "clipped": '<p style="width:3em;overflow:hidden;white-space:nowrap">Dosing bunker 1</p>',
        "outside its box": '<button style="width:3em;white-space:nowrap">Dosing bunker 1</button>',
        "needs scrolling sideways": '<p style="width:3em;overflow:auto;white-space:nowrap">Dosing bunker</p>',
        "overlapping": '<svg><text x="9" y="20">Bunker 1</text><text x="30" y="22">Bunker 2</text></svg>',
        "clipped in a list": '<select style="width:5em"><option>Dosing bunker 1</option></select>',
        "identical": "<bdi>Bunker 1</bdi> <bdi>Bunker  1</bdi>",
    }
    with browser.new_page() as page:
        for kind, html in flaws.items():
            page.set_content(html)
            assert [finding.partition(":")[0] for finding in illegible(page)] == [kind]
        page.set_content('<bdi data-name="Bunker 1">Bun…</bdi> <bdi data-name="Bunker 2">Bun…</bdi>')
        assert illegible(page) == ['identical: "Bun..." stands for ["Bunker 1","Bunker 2"]']
        page.set_content('<p><bdi data-name="Bunker 1">1</bdi> <bdi>Bunker 2</bdi></p><p>Bunker 1</p>')
        assert illegible(page) == []


@pytest.mark.slow
def test_awkward_names_stay_apart_and_no_parameter_is_dropped_anywhere(browser, tmp_path):
    findings, seen = [], set()
    for name, page in tour(browser, tmp_path, awkward(), languages=["pt-BR"]):
        findings += [f"{name}: {finding}" for finding in illegible(page)]
        if (view := name.rpartition("/")[2].replace("trouble-dialog", "dialog")) in WITH_GRADES:
            seen.add(view)
            within = page.locator("dialog[open]" if view.startswith("dialog") else "body")
            shown = within.locator("bdi, .grades small").evaluate_all(SHOWN_NAMES)
            findings += [f"{name}: {trace} is dropped" for trace in TRACES if trace not in shown]
    assert findings == []
    assert seen == WITH_GRADES
