import pytest
from view.browser import CHROMIUM, Browser

from idnp.view.document import write_view


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    if CHROMIUM is None:
        pytest.skip("the viewer is tested in Chromium, which is not on PATH")
    browser = Browser(tmp_path_factory.mktemp("chromium"))
    yield browser
    browser.close()


@pytest.fixture
def show(browser, tmp_path):
    """Opens a plan. Afterwards the page must have raised no error, and asked for no file but itself."""

    def show(robot, query, plan, fragment="", size=(1000, 560)):
        write_view(robot, query, plan, tmp_path / "view.html")
        browser.open(tmp_path / "view.html", fragment, size=size)

    yield show
    assert not browser.reported("Runtime.exceptionThrown")
    assert not [each for each in browser.reported("Log.entryAdded") if each["entry"]["level"] == "error"]
    assert len(browser.reported("Network.requestWillBeSent")) == 1
