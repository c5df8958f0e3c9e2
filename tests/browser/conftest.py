from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from tests.browser.chromium import MISSING, PANEL, chromium, find_chromium, log_in
from tests.hmi.rig import rigged

expect.set_options(timeout=30_000)


# Playwright runs an event loop on this thread, which must be gone before an asyncio test starts.
@pytest.fixture(scope="package")
def browser():
    if not find_chromium():
        pytest.skip(MISSING)
    with chromium() as browser:
        yield browser


@pytest.fixture
def site(browser, tmp_path):
    """Start a plant and its controller, with the options of `rigged`."""
    with ExitStack() as stack:
        yield lambda *raw, **options: stack.enter_context(rigged(tmp_path, *raw, **options))


@pytest.fixture
def visit(browser, site):
    """Log in, in a browser of its own. A script error or a pop-up fails the test."""
    contexts, surprises = [], []

    def visit(rig, name="otto", path="/", size=PANEL):
        contexts.append(browser.new_context(viewport=size, has_touch=size is PANEL))
        page = contexts[-1].new_page()
        page.on("pageerror", surprises.append)
        page.on("dialog", lambda pop_up: surprises.append(pop_up.message) or pop_up.dismiss())
        log_in(page, rig.url + path, name)
        return page

    yield visit
    for context in contexts:
        context.close()
    assert not surprises
