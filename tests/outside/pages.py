"""The pages of `--report`, as Chromium shows them. `.ci/checks/report` installs what this needs and runs it."""

import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path
from typing import Any

from playwright.sync_api import sync_playwright

MARKUP = "</td></svg><img src=x onerror=alert(1)><script>alert(2)</script>&amp;"
MODEL = f"""
set KINDS := {{'{MARKUP}', 'plain'}};
param budget default 12;
param floor_area default 0;
var side {{KINDS}} >= 0, <= 10;
var level {{1..10}} >= 0, <= 1;
maximize area: prod {{k in KINDS}} side[k] + sum {{t in 1..10}} (t - 4.5) * level[t];
subject to fence: sum {{k in KINDS}} side[k] <= budget;  # </code><script>alert(3)</script>
subject to least {{k in KINDS}}: side[k] >= floor_area;
"""
# The labels of a chart that reach beyond it.
CLIPPED = """[...document.querySelectorAll('svg text')].filter(text => {
    const [inner, outer] = [text, text.ownerSVGElement].map(element => element.getBoundingClientRect());
    return inner.left < outer.left - 1 || inner.right > outer.right + 1 || inner.bottom > outer.bottom + 1;
}).map(text => text.textContent)"""


class Pages(unittest.TestCase):
    browser: Any

    @classmethod
    def setUpClass(cls) -> None:
        chromium = cls.enterClassContext(sync_playwright()).chromium
        cls.browser = chromium.launch(
            executable_path=shutil.which("chromium"), args=["--host-resolver-rules=MAP * ~NOTFOUND"]
        )

    def open(self, command: str, *options: str, code: int = 0) -> Any:
        """Writes a report, opens it, and checks what must hold of every page."""
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        (folder / "model.mdl").write_text(MODEL)
        arguments = ["optlang", command, "model.mdl", *options, "--report", "page.html"]
        self.assertEqual(subprocess.run(arguments, cwd=folder, check=False, stdout=subprocess.DEVNULL).returncode, code)

        page, address = self.browser.new_page(offline=True), (folder / "page.html").as_uri()
        events: list[str] = []
        page.on("request", lambda request: events.append(request.url))
        page.on("console", lambda message: events.append(message.text))
        page.on("dialog", lambda dialog: events.append(dialog.message))
        page.goto(address)
        self.assertEqual(events, [address])
        self.assertEqual(page.locator("script, img, link, iframe, [src], [href]").count(), 0)
        self.assertEqual(page.evaluate(CLIPPED), [])
        for width in 400, 1200:
            page.set_viewport_size({"width": width, "height": 800})
            self.assertLessEqual(page.evaluate("document.documentElement.scrollWidth"), width)
        return page

    def cells(self, page: Any, heading: str) -> list[list[str]]:
        rows = page.locator(f"section:has(h2:text-is('{heading}')) tbody tr")
        return [row.locator("td").all_inner_texts() for row in rows.all()]

    def test_a_solve(self) -> None:
        page = self.open("run")
        verdict, objective = page.inner_text(".verdict").split(" = ")
        self.assertEqual(verdict, "optimal: area")
        self.assertAlmostEqual(float(objective), 54, delta=0.01)
        self.assertEqual(self.cells(page, "Variables")[0][0], MARKUP)
        [[row, side, dual]] = self.cells(page, "Binding constraints")
        self.assertEqual((row, side), ("fence", "≤ 12"))
        self.assertAlmostEqual(float(dual), 6, delta=0.1)
        self.assertEqual([cells[2] for cells in self.cells(page, "Model")], ["nonconvex", "linear", "linear"])
        search, levels = page.locator("svg").all()
        self.assertTrue({"best point", "bound", "seconds"} <= set(search.locator("text").all_text_contents()))
        self.assertEqual(levels.locator("circle").count(), 10)

    def test_an_infeasible_model(self) -> None:
        page = self.open("run", "--set", "floor_area=7", code=3)
        self.assertTrue(page.inner_text(".verdict").startswith("infeasible"))
        self.assertIn(f"least[{MARKUP}]", page.inner_text("pre"))

    def test_a_curve(self) -> None:
        page = self.open("sweep", "--over", "budget=2:10:2", "--show", "side['plain']")
        objective, _side = page.locator("svg").all()
        heights = [mark.bounding_box()["y"] for mark in objective.locator("circle").all()]
        self.assertEqual(len(set(heights)), 5)
        self.assertEqual(heights, sorted(heights, reverse=True))

    def test_a_map(self) -> None:
        shown = f"if budget > 5 then '{MARKUP}' else 'small'"
        page = self.open("sweep", "--over", "budget=4:8:2", "--over", "floor_area=0,3", "--show", shown)
        objective, _texts = page.locator("svg").all()
        tips = objective.locator("rect > title").all_text_contents()
        self.assertEqual(len(tips), 6)
        self.assertEqual(tips[1].strip(), "budget = 4, floor_area = 3: infeasible")
        self.assertEqual(self.cells(page, "Points")[-1][-1], MARKUP)


if __name__ == "__main__":
    unittest.main()
