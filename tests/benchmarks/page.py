"""Time from a key to the new figure, in Chromium. Run with `python -m tests.benchmarks.page`."""

import statistics
import tempfile
import time
from pathlib import Path

from gmcp.api.new import new_strategy
from gmcp.page import views
from tests.benchmarks.figures import IRREGULAR, forget_layouts
from tests.page.serving import Served
from tests.support import EXAMPLES, chromium

REDRAW = """
const done = arguments[1], start = performance.now();
new MutationObserver((_, observer) => {
  observer.disconnect();
  requestAnimationFrame(() => done(performance.now() - start));
}).observe(document.querySelector("#figure"), { childList: true });
const editor = ace.edit("text");
editor.find(/^alpha 0\\.0\\d+/, { regExp: true });
editor.insert(`alpha 0.0${arguments[0]}`);
"""


def server_time(text):
    """Of the CPU, from the text to its figure, where no arrow's route is known from before."""
    times = []
    for k in range(9):
        forget_layouts()
        start = time.process_time()
        views.QUICK["check"]({"text": f"{text}# {k}"})
        times.append(1000 * (time.process_time() - start))
    return statistics.median(times)


def main():
    twelve = (EXAMPLES / "three_doses_four_endpoints.gmcp").read_text(encoding="utf-8")
    holm = new_strategy("holm", ["12"])
    with tempfile.TemporaryDirectory() as folder, chromium(Path(folder, "profile")) as driver:
        driver.implicitly_wait(30)
        for name, text in {
            "three_doses_four_endpoints": twelve,
            "Holm, 12": holm,
            "irregular": IRREGULAR,
        }.items():
            Path(folder, "a.gmcp").write_text(text, encoding="utf-8")
            with Served(folder, "a.gmcp") as server:
                driver.get(server.address)
                driver.find_element("css selector", "#figure svg")
                times = [driver.execute_async_script(REDRAW, digits) for digits in range(31, 40)]
            print(f"| {name} | {statistics.median(times):.0f} ms | {max(times):.0f} ms at most |")
            print(f"| {name}, the server's CPU | {server_time(text):.0f} ms |")


if __name__ == "__main__":
    main()
