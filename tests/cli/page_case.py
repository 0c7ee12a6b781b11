"""What the tests of the report's page share. All the tests of a class use one browser."""
import json

from browser import Tab, find_browser, open_tab
from support import ToolTest

MARKUP = '</script><img src=x onerror="document.title=1"><!--'


class PageTest(ToolTest):
    tab: Tab

    @classmethod
    def setUpClass(cls):
        if find_browser():
            cls.tab = cls.enterClassContext(open_tab())

    def setUp(self):
        super().setUp()
        if not find_browser():
            self.skip_loudly("Chromium is not installed")

    def open(self, name):
        """Checks what holds for every page, and returns what it shows."""
        self.tab.open(self.scratch / name)
        page = self.tab.probe("look")
        self.assertNotIn("failure", page["text"])
        self.assertNotRegex(" ".join(page["text"].values()), "NaN|undefined")
        self.assertEqual((page["foreign"], page["overflows"]), (0, False))
        return page

    def show(self, dump):
        self.tool("report", self.write("dump.json", dump), "-o", "page.html")
        return self.open("page.html")

    def advised_config(self, page):
        config = "{" + ",".join(page["config"]) + "}"
        self.assertEqual(self.tool("check", self.write("config.json", config.encode())).stderr, "")
        return json.loads(config)
