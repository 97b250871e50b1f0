import shutil

import pytest
from serving import LINE, TOKEN, Client, fixes_along, in_thread


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    """A client with the token. Each file has its own service: fuzzing leaves reports running and pairing locked."""
    with in_thread(tmp_path_factory.mktemp("service") / "test.db", TOKEN) as client:
        yield client


@pytest.fixture
def stranger(office):
    with Client(office.url) as client:
        yield client


@pytest.fixture(scope="module")
def uploads(example_train):
    return {"line": ("short.csv", LINE), "train": ("vl10.toml", example_train.read_bytes())}


@pytest.fixture(scope="module")
def train(office, uploads):
    return office.json("POST", "/v1/trains", 201, files={"train": uploads["train"]})


@pytest.fixture(scope="module")
def plan(office, uploads):
    return office.plan(uploads, supplement_percent=12)


@pytest.fixture(scope="module")
def fixes(plan):
    return fixes_along(plan)


@pytest.fixture
def trip(office, plan):
    return office.trip(plan)


@pytest.fixture(scope="module")  # Playwright keeps an event loop running in this thread
def browser():
    executable = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if executable is None:
        pytest.skip("there is no Chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=["--disable-gpu", "--disable-quic"])
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    """A 7-inch tablet. Any script error, breach of the content policy or request to another host fails the test."""
    context = browser.new_context(viewport={"width": 1024, "height": 600}, locale="en-GB")
    context.set_default_timeout(60_000)
    faults = []
    context.on("weberror", lambda error: faults.append(str(error.error)))
    context.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
    context.on("request", lambda request: request.url.startswith("http://127.0.0.1:") or faults.append(request.url))
    yield context.new_page()
    context.close()
    assert faults == []
