"""The page in Chromium, on a laptop's screen, as a new user would meet it."""

import hashlib
import json
import time

import docx
import pytest

import gmcp
from tests.page.serving import Served
from tests.support import EXAMPLES, YUAN, chromium

webdriver = pytest.importorskip("selenium.webdriver")
Keys = webdriver.Keys
pytestmark = pytest.mark.needs("chromium", "chromedriver")
SMALL = "alpha 0.025 one-sided\nhypothesis A { weight 1 }\nhypothesis B\nA -> B\n"

DROP = """
const dataTransfer = new DataTransfer();
dataTransfer.items.add(new File([arguments[0]], arguments[1] ?? "results.csv"));
document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
"""


class Page:
    def __init__(self, driver):
        self.driver = driver

    def open(self, server, showing="#figure svg"):
        self.driver.get(server.address)
        self.until(lambda: self.count(showing))

    def find(self, selector):
        return self.driver.find_element("css selector", selector)

    def count(self, selector):
        return self.script("return document.querySelectorAll(arguments[0]).length", selector)

    def script(self, *code):
        return self.driver.execute_script(*code)

    def part(self, key):
        return self.driver.find_element("xpath", f'//*[@role="button"][*[1]="{key}"]')

    def button(self, words):
        return self.driver.find_element("xpath", f'//button[starts-with(., "{words}")]')

    @property
    def text(self):
        return self.script("return ace.edit('text').getValue()")

    @property
    def line(self):
        row = self.script("return ace.edit('text').getCursorPosition().row")
        return self.text.split("\n")[row]

    def until(self, condition):
        deadline = time.monotonic() + 40
        while not (found := condition()):
            assert time.monotonic() < deadline, f"{self.text}\n{self.find('body').text}"
            time.sleep(0.05)
        return found

    def shows(self, selector, words):
        code = "const e = document.querySelector(arguments[0]);"
        code += "return e?.checkVisibility() && e.textContent"
        self.until(lambda: words in (self.script(code, selector) or ""))

    def press(self, *keys, holding=None):
        actions = webdriver.ActionChains(self.driver)
        if holding:
            actions.key_down(holding).send_keys(*keys).key_up(holding).perform()
        else:
            actions.send_keys(*keys).perform()

    def tab_to(self, start, back=False):
        """Until the focus is on something whose words, or else whose name, start so."""
        code = (
            "const e = document.activeElement; return e.ariaLabel || e.name || e.textContent.trim()"
        )
        for _ in range(50):
            self.press(Keys.TAB, holding=back and Keys.SHIFT)
            if self.script(code).startswith(start):
                return
        pytest.fail(f"Tab does not reach {start}")

    def append(self, *keys):
        self.find("#text").click()
        self.press(Keys.END, holding=Keys.CONTROL)
        self.press(*keys)

    def word_file(self, path):
        self.until(path.exists)
        return " ".join(paragraph.text for paragraph in docx.Document(path).paragraphs)


@pytest.fixture(scope="module")
def driver(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as driver:
        driver.set_window_size(1366, 768)
        yield driver


@pytest.fixture
def page(driver, tmp_path):
    place = {"behavior": "allow", "downloadPath": str(tmp_path / "downloads")}
    driver.execute_cdp_cmd("Browser.setDownloadBehavior", place)
    yield Page(driver)
    driver.get("about:blank")
    # A script's error, or anything that the page's policy had to block.
    assert not [entry for entry in driver.get_log("browser") if entry["source"] != "network"]


def test_by_mouse_from_a_template_to_a_file_and_an_appendix(page, tmp_path):
    with Served(tmp_path) as server:
        page.open(server, "#gallery[open]")
        page.button("Two doses").click()
        page.shows("#figure", "Low dose")
        template = page.text

        page.part("H3->H2").find_element("css selector", "text").click()
        assert page.line == "H3 -> H2"
        page.find("#share input").clear()
        page.find("#share input").send_keys("0.35")
        page.find("#set-share").click()
        page.shows("#figure", "0.35")
        assert page.text == template.replace("H3 -> H2", "H3 -> H2 : 0.35")
        page.button("Undo").click()
        assert page.text == template

        for name, value in {"node": "QoL", "label": "<img src=x onerror=alert(1)>"}.items():
            page.find(f"#hypothesis [name={name}]").send_keys(value)
        page.find("#hypothesis button").click()
        page.shows("#figure", "onerror=alert(1)>")
        page.shows("#problems", "QoL")
        webdriver.ActionChains(page.driver).drag_and_drop(
            page.part("H1"), page.part("H2")
        ).perform()
        page.until(lambda: "layout" in page.text)
        assert [name for name in gmcp.loads(page.text).layout[0] if name][:2] == ["H2", "H1"]

        page.button("What if").click()
        page.shows("#figure .node", "H2")
        page.part("H1").click()
        page.shows("#figure", "α = 0.01875")
        page.button("Verify").click()
        page.shows("#output", "erified")
        page.button("Boundaries").click()
        page.shows("#output", "0.01875")
        page.button("Power").click()
        page.shows("#output", "no effect for QoL")
        page.script("ace.edit('text').replace('per arm; QoL: null', { needle: 'per arm' })")
        page.shows("#output", "Power of each hypothesis")
        assert not page.count("main img[src=x]")

        page.button("Save").click()
        page.find("#naming input").send_keys("trial")
        page.find("#naming .main").click()
        page.shows("#saved", "Saved")
        assert (tmp_path / "trial.gmcp").read_text(encoding="utf-8") == page.text
        page.button("Word appendix").click()
        appendix = page.word_file(tmp_path / "downloads" / "trial-appendix.docx")
        assert gmcp.loads(page.text).fingerprint in appendix
        loaded = page.script("return performance.getEntriesByType('resource').map(e => e.name)")
        assert all(address.startswith(server.address) for address in loaded)


def test_closing_the_templates_starts_the_typing(page, tmp_path):
    with Served(tmp_path) as server:
        page.open(server, "#gallery[open]")
        page.press(Keys.ESCAPE)
        page.until(lambda: page.count("#text textarea:focus"))
        page.press(SMALL)
        page.shows("#figure", "α = 0.025")


def test_by_keyboard_alone(page, tmp_path):
    with Served(tmp_path) as server:
        page.open(server, "#gallery[open]")
        page.press("A B")
        page.tab_to("Fixed sequence")
        page.press(Keys.ENTER)
        page.shows("#figure", "α = 0.025")

        page.tab_to("Editor content")
        page.press(Keys.ENTER)
        page.press(Keys.END, holding=Keys.CONTROL)
        page.press("hypo")
        page.shows(".ace_autocomplete", "hypothesis")
        page.press(Keys.DOWN, Keys.ENTER, " Cure\nB -> Cu")
        page.shows("#problems", "no hypothesis Cu")
        page.shows(".ace_autocomplete", "Cure")
        assert page.count(".broken #figure svg") and page.until(lambda: page.count(".mark.error"))
        page.press(Keys.DOWN, Keys.ENTER, Keys.ESCAPE)
        page.shows("body:not(.broken) #figure", "Cure")

        page.tab_to("Cure")
        page.press(Keys.ENTER, Keys.DOWN)
        page.until(lambda: "layout" in page.text)
        assert gmcp.loads(page.text).layout == (("A", "B", None), (None, None, "Cure"))
        page.press("z", holding=Keys.CONTROL)
        assert "layout" not in page.text

        page.tab_to("Results", back=True)
        page.press(Keys.ENTER)
        page.tab_to("p of A")
        page.press("0.01", Keys.TAB, "0.2")
        page.shows("#step", "p = 0.2 is above")
        page.tab_to("How to read")
        page.press(Keys.ENTER, Keys.TAB, "1")

        page.press("s", holding=Keys.CONTROL)
        page.press("keys.gmcp", Keys.ENTER)
        page.shows("#saved", "Saved")
        page.tab_to("Word appendix", back=True)
        page.press(Keys.ENTER)
        appendix = page.word_file(tmp_path / "downloads" / "keys-appendix.docx")
        assert gmcp.load(tmp_path / "keys.gmcp").fingerprint in appendix
        page.driver.refresh()
        page.shows("#figure", "Cure")
        assert page.find("#typed input").get_property("value") == "0.01"
        assert page.find("[name=sided]").get_property("value") == "1"


def test_a_dropped_file_its_steps_its_report_and_a_slider(page, tmp_path):
    (tmp_path / "a.gmcp").write_bytes(YUAN.read_bytes())
    table = (EXAMPLES / "efficacy_safety_results.csv").read_text(encoding="utf-8")
    with Served(tmp_path, "a.gmcp") as server:
        page.open(server)
        page.script(DROP, table)
        page.shows("#output", "Results as understood")
        page.shows("#position", "Step 6 of 6")
        assert "α =" not in page.find("#figure").text
        page.button("Back").click()
        page.shows("#step", "It passes 0.0025 to S")
        page.shows("#figure", "α = 0.025")
        page.button("Other downloads").click()
        page.button("Report of the results, Word").click()
        assert "S are rejected" in page.word_file(tmp_path / "downloads" / "a-report.docx")

        page.button("Power").click()
        page.find("[aria-label=kappa]").send_keys(Keys.RIGHT)
        page.until(lambda: "let kappa = 0.21   # share" in page.text)
        page.shows("#output", gmcp.load(YUAN, parameters={"kappa": "0.21"}).fingerprint)
        page.script("document.querySelector('#trials').add(new Option('Many', 1e8))")
        page.find("#trials").send_keys(Keys.END)
        page.until(lambda: page.find("#view-busy progress").get_property("value"))
        page.find("#view-busy button").click()
        page.shows("#output", "Stopped before the end")


def test_a_family_and_a_file_for_each_analysis(page, tmp_path):
    text = SMALL.replace("A -> B", "hypothesis C\nfamily F of B, C { test holm }\nA -> F")
    (tmp_path / "a.gmcp").write_text(text)
    with Served(tmp_path, "a.gmcp") as server:
        page.open(server)
        page.part("C").click()
        assert page.line == "hypothesis C"
        assert page.find("#weight select").get_property("value") == "F"
        webdriver.ActionChains(page.driver).drag_and_drop_by_offset(
            page.part("C"), 0, 150
        ).perform()
        page.until(lambda: "layout" in page.text)
        assert {name for row in gmcp.loads(page.text).layout for name in row} <= {"A", "F", None}

        page.button("What if").click()
        for key, count in [("C", 1), ("F", 3), ("B", 1)]:
            page.script("arguments[0].focus()", page.part(key))
            page.press(Keys.ENTER)
            page.until(lambda n=count: page.find("#figure").text.count("\nrejected") == n)

        page.button("Power").click()
        page.shows("#add-assumptions", "no assumptions")
        page.button("Add assumptions").click()
        page.shows("#output", "Power of each hypothesis")

        page.script(DROP, text, "b.gmcp")
        page.shows("#message", "is a strategy")
        page.script(DROP, "hypothesis,p\nA,0.001", "a.csv")
        page.shows("#output", "A is rejected")
        assert not page.find("#message").is_displayed()
        page.script("document.querySelector('[name=sided]').value = 1")
        page.script(DROP, "hypothesis,p\nB,0.001\nC,0.5", "b.csv")
        page.shows("#output", "A and B are rejected")
        assert page.find("[name=sided]").is_displayed()
        page.find("#dropped button").click()
        page.until(lambda: not page.find("[name=sided]").get_property("value"))


def test_advice_leads_to_the_page_s_own_controls(page, tmp_path):
    text = "alpha 0.025 one-sided\nanalyses IA, FA\n"
    text += "hypothesis OS { weight 1; at IA (200 events), FA (400 events); spend pocock }\n"
    (tmp_path / "a.gmcp").write_text(text)
    saved = json.dumps(gmcp.run(gmcp.loads(text), {"OS@IA": 0.03}).to_dict())
    with Served(tmp_path, "a.gmcp") as server:
        page.open(server)
        page.script(DROP, saved, "interim.json")
        page.shows("#output", "no new results")
        page.find("#typed input").send_keys("0.02")
        page.shows("#output .link", "Correct")
        assert "--" not in page.find("#output").text
        page.find("#output .link").click()
        page.press('"OS@IA=a slip, found late"')
        page.tab_to("add-look", back=True)
        page.press("OS@extra=300", Keys.ENTER, Keys.TAB)
        page.until(lambda: page.count("#typed tr") == 4)
        page.find("[aria-label='p of OS at extra']").send_keys("0.001")
        page.shows("#output", "OS is rejected at the extra analysis")
        page.shows("#output", "The reason given: a slip, found late")
        page.shows("#output", hashlib.sha256(saved.encode()).hexdigest()[:32])

        page.button("Design").click()
        page.append("OS => OS")
        page.shows("#problems code", "OS")
        assert "`" not in page.find("#problems").text
        page.button("Word appendix").click()
        page.shows("#message", "The text has errors")


def test_no_typing_is_lost(page, tmp_path):
    (file := tmp_path / "a.gmcp").write_text(SMALL)
    with Served(tmp_path, "a.gmcp") as server:
        page.open(server)
        file.write_text(SMALL + "# theirs\n")
        page.until(lambda: "# theirs" in page.text)
        page.append("# mine")
        page.open(server)
        assert page.text == SMALL + "# theirs\n# mine"
    page.shows("#stopped", "gmcp has stopped")
    page.append(" too")
    file.write_text(SMALL)
    with Served(tmp_path, "a.gmcp", port=server.url.port) as server:
        page.open(server)
        page.shows("#changed", "changed on disk")
        page.button("Save").click()
        page.shows("#message", "was not saved")
        assert file.read_text() == SMALL
        page.find("#mine").click()
        page.shows("#saved", "Saved")
        assert file.read_text() == SMALL + "# theirs\n# mine too"
