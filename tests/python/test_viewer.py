"""The viewer's pages, in a real Chromium.

Run it with `python tests/python/test_viewer.py`. It needs `chromedriver` on the path.
"""

import json
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path

from harness import BINARY, ROOT, run, wait_for
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By

EXAMPLES = ROOT / "examples"
DEMO = ["--map", EXAMPLES / "demo.map", "--scen", EXAMPLES / "demo.scen"]
MARKUP = "</script><img src=x onerror=\"document.title='run'\"><!--"

# The middle of the pixels that have a colour, from the canvas's own middle, or null.
FIND_COLOUR = """
const [canvas, wanted] = arguments;
const { data, width, height } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
let [x, y, found] = [0, 0, 0];
for (let pixel = 0; pixel < width * height; pixel++) {
  if (![...wanted, 255].every((value, channel) => data[4 * pixel + channel] === value)) continue;
  [x, y, found] = [x + (pixel % width), y + Math.floor(pixel / width), found + 1];
}
return found ? [Math.round(x / found - width / 2), Math.round(y / found - height / 2)] : null;
"""
FIRST, SECOND, ALARM, HOTTEST = (37, 99, 235), (13, 148, 136), (220, 38, 38), (140, 20, 60)


def cell(x, y=0):
    return {"cell": {"x": x, "y": y}}


def bay(**more):
    """Two robots change ends of a corridor, and one of them must wait."""
    agents = [
        {"id": "<script>", "start": cell(0), "goal": cell(4)},
        {"id": MARKUP, "start": cell(4), "goal": cell(0)},
    ]
    return {"problem": {"grid": {"rows": [".....", "@@.@@"]}, "agents": agents}, **more}


class Viewer(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        options = webdriver.ChromeOptions()
        # Chromium's sandbox does not start as root, which is how containers run this.
        for flag in ["headless", "no-sandbox", "disable-dev-shm-usage", "window-size=1280,800"]:
            options.add_argument(f"--{flag}")
        options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND")
        options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
        # Given a driver's path, Selenium downloads nothing.
        service = webdriver.ChromeService(shutil.which("chromedriver") or "/usr/bin/chromedriver")
        cls.browser = cls.enterClassContext(webdriver.Chrome(options, service))

    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def tearDown(self):
        self.assertEqual(self.browser.get_log("browser"), [], "a script failed, or broke the policy")

    def open(self, *command, request=None, flag="--view", status=0):
        page = self.folder / "page.html"
        line = [BINARY, *command, flag, page, *(["--request", "-"] if request else [])]
        done = subprocess.run(line, input=json.dumps(request), capture_output=True, text=True)
        self.assertEqual(done.returncode, status, done.stderr)
        self.browser.get(page.as_uri())

    def one(self, selector):
        return self.browser.find_element(By.CSS_SELECTOR, selector)

    def all(self, selector):
        return self.browser.find_elements(By.CSS_SELECTOR, selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map((found) => found.textContent)"
        return self.browser.execute_script(script, selector)

    def press(self, *keys):
        ActionChains(self.browser).send_keys(*keys).perform()

    def find(self, colour, canvas="#traffic"):
        self.browser.execute_async_script("requestAnimationFrame(() => requestAnimationFrame(arguments[0]))")
        return self.browser.execute_script(FIND_COLOUR, self.one(canvas), colour)

    def pointer_at(self, point):
        return ActionChains(self.browser).move_to_element_with_offset(self.one("#traffic"), *point)

    def test_a_plan_plays_until_the_robots_have_changed_ends(self):
        self.open("solve", request=bay())
        self.assertEqual(self.one("#verdict").text, "Optimal plan")
        west, east = self.find(FIRST), self.find(SECOND)
        self.assertLess(west[0], east[0])
        self.one("#play").click()
        wait_for("the last step", lambda: self.one("#clock").text == "step 6 of 6")
        self.assertEqual([self.find(FIRST), self.find(SECOND)], [east, west])
        self.one("#scrub").send_keys(Keys.HOME)
        self.assertEqual([self.one("#clock").text, self.find(FIRST)], ["step 0 of 6", west])

    def test_a_click_selects_a_robot_and_ids_stay_text(self):
        self.open("solve", request=bay())
        self.pointer_at(self.find(FIRST)).click().perform()
        self.assertEqual(self.one("#robot h3").text, "<script>")
        details = self.one("#robot").text
        self.assertIn("From (0, 0) to (4, 0)", details)
        self.all("#robot-list button")[1].send_keys(Keys.ENTER)
        self.assertEqual(self.one("#robot h3").text, MARKUP)
        self.assertIn("Waits 1 at", details + self.one("#robot").text)
        self.assertEqual(self.texts("#robot-list bdi"), ["<script>", MARKUP])
        self.assertEqual([len(self.all("script")), self.all("img"), self.browser.title], [2, [], "Clearway"])
        self.press(Keys.ESCAPE)
        self.assertFalse(self.one("#robot").is_displayed())

    def test_zoom_and_pan_move_the_picture_and_fit_restores_it(self):
        self.open("solve", request=bay())
        x, y = self.find(FIRST)
        self.pointer_at((0, 0)).click_and_hold().move_by_offset(60, 30).release().perform()
        self.assertEqual(self.find(FIRST), [x + 60, y + 30])
        self.press("0", "+")
        self.assertAlmostEqual(self.find(FIRST)[0], 1.5 * x, delta=2)
        self.one("#fit").click()
        self.assertEqual(self.find(FIRST), [x, y])

    def test_the_demo_has_congestion_and_a_history(self):
        self.open("demo")
        self.assertIsNone(self.find(HOTTEST, "#ground"))
        self.one("#heat").click()
        self.assertIsNotNone(self.find(HOTTEST, "#ground"))
        self.assertIsNotNone(self.find(FIRST, "#chart"))
        self.assertIn("First plan", self.one("#chart-note").text)

    def test_a_saved_plan_has_no_history(self):
        plan = self.folder / "plan.json"
        plan.write_text(run(BINARY, "solve", *DEMO, "--agents", 5, "--json"))
        self.open("view", *DEMO, "--agents=5", "--plan", plan, flag="--out")
        self.assertIn("no history", self.one("#chart-note").text)
        self.assertEqual(len(self.all("#robot-list button")), 5)

    def test_the_terms_of_a_conflict_add_up_to_its_score(self):
        conflicts = json.loads(run(BINARY, "rank", *DEMO, "--json"))["conflicts"]
        self.open("rank", *DEMO)
        self.assertEqual(len(self.all("#mark-list button")), len(conflicts))
        self.all("#mark-list button")[2].click()
        self.assertIn(" and ".join(conflicts[2]["agentIds"]), self.one("#mark h3").text)
        terms = list(map(float, self.texts("#mark td span")))
        self.assertAlmostEqual(sum(terms), conflicts[2]["score"], delta=0.0005 * len(terms))
        self.assertIsNotNone(self.find(ALARM))

    def test_a_rule_has_features_but_no_terms(self):
        self.open("rank", "--selector=cardinal", request=bay())
        self.assertEqual(self.texts("#mark th"), ["Feature", "Value"])
        self.assertIn("vertex_conflict1", self.texts("#mark tr"))

    def test_a_violation_is_marked_where_and_when_it_happens(self):
        paths = [{"steps": [cell(x) for x in xs]} for xs in ([0, 1, 2, 3, 4], [4, 3, 2, 9, 0])]
        self.open("validate", request=bay(paths=paths), status=1)
        self.assertIn("Not valid", self.one("#verdict").text)
        self.assertIn("<script>", self.one("#mark h3").text)
        self.assertEqual(self.one("#clock").text, "step 2 of 4")
        self.assertAlmostEqual(self.find(ALARM)[0], 0, delta=2)
        self.assertIn("off the map", self.texts("#mark-list bdi")[1])

    def test_a_robot_that_leaves_is_gone(self):
        request = bay()
        request["problem"] |= {
            "rules": {"leaveAtGoal": True},
            "closures": [{"location": cell(1), "untilStep": 2}],
        }
        self.open("solve", request=request)
        self.assertIsNotNone(self.find(FIRST))
        self.one("#scrub").send_keys(Keys.END)
        self.assertIsNone(self.find(FIRST))

    def test_a_roadmap_with_no_positions_is_spread_out(self):
        self.open("solve", "--request", EXAMPLES / "roadmap.json")
        self.assertIn("diagram", self.one("#notes").text)
        first, second = self.find(FIRST), self.find(SECOND)
        self.assertGreater(abs(complex(*first) - complex(*second)), 100)
        self.pointer_at(second).click().perform()
        self.assertIn("From rack to dock", self.one("#robot").text)

    def test_a_robot_drives_along_a_long_lane(self):
        site = ["--map", EXAMPLES / "warehouse.lif.json", "--tasks", EXAMPLES / "tasks.csv"]
        self.open("solve", *site, "--step-length=1", "--agents=1")
        self.press(Keys.ARROW_RIGHT)
        self.pointer_at(self.find(FIRST)).perform()
        self.assertRegex(self.one("#tip").text, "^tug-1 · step 1 of the lane from N[17] to N[17]$")


if __name__ == "__main__":
    unittest.main()
