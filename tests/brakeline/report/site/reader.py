"""Someone at a browser. Whatever they do, the console must stay clean and no request may leave the site."""

import re
from contextlib import contextmanager
from urllib.parse import urlencode

from playwright.sync_api import expect

PATIENCE_MS = 60_000
TABLET = {"viewport": {"width": 768, "height": 1024}, "has_touch": True}
LAPTOP = {"viewport": {"width": 1366, "height": 650}}  # what a browser leaves of 768 px
expect.set_options(timeout=PATIENCE_MS)


class Reader:
    def __init__(self, page, index):
        self.page, self.index, self.errors, self.requests = page, index, [], []
        page.set_default_timeout(PATIENCE_MS)
        page.on("console", lambda said: said.type in ("error", "warning") and self.errors.append(said.text))
        page.on("pageerror", lambda error: self.errors.append(error.stack))
        page.on("request", lambda request: self.requests.append(request.url))

    @contextmanager
    def drawing(self):
        self.page.evaluate("document.body.dataset.state = 'leaving'")
        yield
        self.page.wait_for_selector("body[data-state=ready]")

    def open(self, name, **params):
        address = f"{self.index}#/{name}?{urlencode({'lang': 'en'} | params)}"
        with self.drawing():
            if self.page.url == address:
                self.page.evaluate("dispatchEvent(new Event('hashchange'))")
            else:
                self.page.goto(address)

    def follow(self, selector):
        with self.drawing():
            self.page.locator(selector).first.click()

    def choose(self, name, value):
        with self.drawing():
            self.page.select_option(f"#filter-{name}", value)

    def text(self, selector="main"):
        return " ".join(self.page.locator(selector).first.inner_text().split())

    def rows(self, selector):
        rows = self.page.locator(f"{selector} tbody tr").all()
        return [[" ".join(text.split()) for text in row.locator("td").all_inner_texts()] for row in rows]

    def traces(self, title):
        return self.page.locator(f'.plot[aria-label^="{title}"]').evaluate("plot => plot.data")

    def download(self, selector):
        with self.page.expect_download() as download:
            self.page.locator(selector).first.click()
        return download.value.suggested_filename, download.value.path().read_bytes()

    def below_the_fold(self, selector):
        """Those of the elements that cannot be seen whole without scrolling."""
        assert self.page.locator(selector).count()
        hidden = "one => one.getBoundingClientRect().bottom + scrollY > innerHeight"
        return self.page.locator(selector).evaluate_all(
            f"all => all.filter({hidden}).map(one => one.innerText)"
        )

    def leaks(self):
        """JavaScript's words for a missing value. A reject's own message may use them."""
        text = self.page.locator("main").inner_text()
        for message in self.page.locator("td.wide, .reject p").all_inner_texts():
            text = text.replace(message, "")
        return re.findall(r"undefined|NaN|null|\[object|false\b(?!-)", text)

    def charts_drawn(self):
        """Each chart must have put marks on the page."""
        marks = "plots => plots.map(plot => plot.querySelectorAll('.point, .js-line, .box').length)"
        counts = self.page.locator(".plot").evaluate_all(marks)
        assert all(counts)
        return len(counts)


@contextmanager
def reading(browser, index, also=(), **options):
    """`also` are the beginnings of further addresses that the pages may ask for."""
    with browser.new_context(**{"viewport": {"width": 1280, "height": 900}} | options) as context:
        reader = Reader(context.new_page(), index)
        yield reader
        assert reader.errors == []
        site = index.rpartition("/")[0] + "/"
        assert [url for url in reader.requests if not url.startswith((site, "data:", "blob:", *also))] == []


def on_disk(out):
    return (out / "report" / "index.html").as_uri()
