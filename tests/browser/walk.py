"""Opens every screen, report and dialog that can be reached by pressing, and says what is illegible."""

import json
import re
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

_CHECK = (Path(__file__).parent / "legibility.js").read_text()
_OUT_OF_DATE = 409
_UPDATES = "**/live/screen/*"
_LINKS = ":is(header, main, #dialog) a[href^='/']:not([download], [href*='.csv'], [href^='/api/'])"
_OPENERS = """within => [...document.querySelectorAll(`${within} [data-dialog]`)]
    .map(button => button.dataset.dialog)"""
_PRESS = """url => {
    document.querySelector("dialog[open]")?.close();
    const button = Object.assign(document.createElement("button"), {hidden: true});
    button.dataset.dialog = url;
    document.body.append(button);
    button.click();
    button.remove();
}"""


def illegible(page):
    """Clipped, overlapping and identical labels of the open dialog, or else of the page."""
    return page.evaluate(_CHECK)


class Walk:
    """`tables` has a file to upload for each kind of dialog that takes one. `week_ahead` is a plant time."""

    def __init__(self, page, url, tables, week_ahead):
        self._page, self._url, self._tables, self._week_ahead = page, url, tables, week_ahead
        self.dialogs = set()
        """The kinds that have been opened. Each is opened once."""
        self.waiver = None
        """The address and body of an edited recipe that needs a waiver. The walk does not send it."""

    def views(self, paths=None):
        """Yields a name while each is shown. With no `paths`, it follows the links from the overview."""
        page, waiting, seen = self._page, list(paths or ["/"]), set()
        while waiting:
            path = waiting.pop(0)
            if (name := _name_of(path)) in seen:
                continue
            seen.add(name)
            assert (status := page.goto(self._url + path).status) == 200, f"{path} answers {status}"
            yield name
            links = self._links()
            for dialog in self._dialogs(page.evaluate(_OPENERS, "main")):
                yield dialog
                links += self._links()
            if paths is None:
                waiting += links

    def _links(self):
        return self._page.locator(_LINKS).evaluate_all("all => all.map(a => a.getAttribute('href'))")

    def corner(self):
        """The dialogs of the login and the sound, and the page to log in."""
        page = self._page
        page.goto(f"{self._url}/alarms")
        for name, opener in (("login", ".who"), ("sound", "#sound")):
            while not page.locator("dialog[open]").count():  # The first press may only silence.
                page.locator(opener).click()
            yield f"dialog-{name}"
            page.keyboard.press("Escape")
        page.goto(f"{self._url}/login")
        yield "login"

    def refused_order(self):
        page = self._page
        page.goto(f"{self._url}/orders")
        page.evaluate(_PRESS, "/live/dialog/order")
        for field, text in (("id", "Refused"), ("tonnes", "9999999")):
            page.locator(f"#dialog[open] [name={field}]").fill(text)
        page.keyboard.press("Enter")
        page.wait_for_selector("#dialog .errors p")
        yield "dialog-refused"

    def lost_controller(self):
        page = self._page
        page.goto(self._url)
        page.route(_UPDATES, lambda route: route.abort())
        page.wait_for_selector("body.stale")
        yield "lost-controller"
        page.unroute(_UPDATES)

    def open_dialogs(self, urls):
        """For those whose button shows only in a rare state."""
        self._page.goto(f"{self._url}/alarms")
        yield from self._dialogs(list(urls))

    def _dialogs(self, urls):
        page = self._page
        while urls:
            url = urls.pop(0)
            kind = urlsplit(url).path.rpartition("/")[2]
            name = f"{kind}-keep" if url.endswith("limits?subject=keep") else kind
            if name in self.dialogs or (status := page.request.get(self._url + url).status) == _OUT_OF_DATE:
                continue
            assert status == 200, f"{url} answers {status}"
            self.dialogs.add(name)
            page.evaluate(_PRESS, url)
            page.wait_for_selector("#dialog[open]")
            if table := self._tables.get(kind):
                page.locator("[type=file]").set_input_files(table)
                page.wait_for_selector(".preview :is(table, .problems), #dialog .errors p")
            page.locator("#dialog details").evaluate_all("all => all.forEach(part => part.open = true)")
            yield f"dialog-{name}"
            urls += page.evaluate(_OPENERS, "#dialog")
            if kind == "stop":
                self._ask_what_if()
                yield "dialog-what-if"
            elif kind == "recipe" and self._edit_past_a_limit():
                yield "dialog-waiver"

    def _ask_what_if(self):
        """Of a stop of the first line that lasts a week."""
        page = self._page
        page.locator("#dialog [name=what]").select_option("Line[1]")
        page.locator("#dialog [name=to]").fill(self._week_ahead)
        page.locator("[data-what-if]").click()
        page.wait_for_selector(".what-if table", timeout=150_000)

    def _edit_past_a_limit(self):
        """Tries other masses for one silo after another, until they can be offered with a waiver only."""
        page = self._page
        form = page.locator(".recipe-form")
        for field in form.locator("[data-silo]").all():
            kg, total = int(field.input_value()), int(form.get_attribute("data-total"))
            for tried in (kg + total // 50, kg - total // 50, kg + total // 5, 0, total, kg):
                with page.expect_response("**/live/recipe/*") as answer:
                    field.fill(str(max(tried, 0)))
                if "option waiver" in answer.value.text():
                    form.locator(".waiver input").check()
                    self.waiver = form.get_attribute("data-post"), json.loads(form.get_attribute("data-body"))
                    return True
        return False


def _name_of(path):
    address = urlsplit(path)
    screen = re.sub(r"/\d+\.html", "", address.path).strip("/") or "overview"
    return "-".join(filter(None, [screen, dict(parse_qsl(address.query)).get("show")]))
