import os

import pytest


@pytest.fixture(scope="session")
def unavailable():
    """Skips a test for want of something, except where everything is meant to be installed."""
    required = os.environ.get("CI") or os.environ.get("REPAIRKIT_REQUIRE_BROWSER")
    return pytest.fail if required else pytest.skip


# Playwright allows one running instance a thread, so none may outlive its module.
@pytest.fixture(scope="module")
def browser(unavailable):
    playwright = pytest.importorskip("playwright.sync_api")
    from tools.screenshot import launch

    with playwright.sync_playwright() as driver:
        try:
            chromium = launch(driver)
        except playwright.Error as error:
            unavailable(f"Chromium cannot be started. Put it on PATH. {error.message.splitlines()[0]}")
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser):
    """Opens a file, and afterwards fails the test if it raised an error or asked for anything outside."""
    from tools.screenshot import settle

    contexts, troubles = [], []

    def refuse(route):
        troubles.append(f"Request to {route.request.url}")
        route.abort()

    def open_file(path, **options):
        contexts.append(context := browser.new_context(**options))
        context.route(lambda url: not url.startswith("file:"), refuse)
        page = context.new_page()
        page.on("pageerror", lambda error: troubles.append(f"Script error: {error}"))
        page.on("dialog", lambda dialog: (troubles.append("A dialog opened"), dialog.dismiss()))
        page.goto(path.as_uri())
        if options.get("java_script_enabled", True):
            settle(page)
        return page

    yield open_file
    for context in contexts:
        context.close()
    assert troubles == []
