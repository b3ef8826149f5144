import os
import shutil

import pytest


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        names = ["chromium", "chromium-browser", "google-chrome", driver.chromium.executable_path]
        path = next(filter(None, map(shutil.which, names)), None)
        if path is None:
            (pytest.fail if os.environ.get("CTTH_NEEDS_BROWSER") else pytest.skip)("no Chromium")
        yield driver.chromium.launch(executable_path=path)
