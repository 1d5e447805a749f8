"""A visitor with a touch screen, who counts the websocket's bytes. The benchmarks use it too."""

from tests.browser.driver import Visitor

UPRIGHT, SIDEWAYS, SMALL, TABLET = (390, 844), (844, 390), (360, 640), (820, 1180)
_AGENT = "Mozilla/5.0 (Linux; Android 14) AppleWebKit/537.36 Chrome/130.0 Mobile Safari/537.36"
_FRAME_HEADER = 8
"""Bytes: the most that a websocket's frame of under 64 kB adds to its content."""


class Phone(Visitor):
    def __init__(self, browser, url, size=UPRIGHT, **options):
        self.traffic = 0
        """The websocket's bytes so far, in both directions."""
        options = {"has_touch": True, "is_mobile": True, "user_agent": _AGENT} | options
        super().__init__(browser, url, size, **options)
        self._input = self.context.new_cdp_session(self.page)

    def _note_request(self, request):
        super()._note_request(request)
        if request.url.startswith("ws"):
            request.on("framesent", self._count)
            request.on("framereceived", self._count)

    def _count(self, content):
        size = len(content.encode() if isinstance(content, str) else content)
        self.traffic += size + _FRAME_HEADER

    def tap(self, role, name):
        self.page.get_by_role(role, name=name, exact=True).tap()
        self.settle()

    def menu(self):
        self.page.locator("summary", has_text="More").tap()

    def turn(self, size):
        self.page.set_viewport_size({"width": size[0], "height": size[1]})
        self.settle()

    def swipe(self, start, across, down):
        """Put a finger down at `start`, move it by so many pixels, and lift it."""
        for n in range(9):
            point = {"x": start[0] + across * n / 8, "y": start[1] + down * n / 8}
            self._touch("touchMove" if n else "touchStart", point)
        self.page.wait_for_timeout(120)  # or the page would glide on
        self._touch("touchEnd")
        self.settle()

    def _touch(self, kind, *points):
        self._input.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    def bytes_of_move(self, label, steps):
        """All that goes to and fro for one move of a slider, until its last stage is painted."""
        before = self.traffic
        self.slide(label, steps)
        return self.traffic - before
