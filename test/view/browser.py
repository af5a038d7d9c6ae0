"""Headless Chromium, driven through its DevTools pipe, so that no port is opened."""

import base64
import json
import os
import shutil
import subprocess

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = [
    *("--headless", "--remote-debugging-pipe", "--no-first-run", "--disable-quic", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    *("--use-angle=swiftshader", "--enable-unsafe-swiftshader"),  # WebGL without a graphics card
    *("--disable-gpu-compositing", "--disable-accelerated-2d-canvas"),  # which are slow on that stand-in for one
]
TWO_FRAMES = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"


class Browser:
    """One tab. `events` holds what the browser has reported since the last `open`."""

    def __init__(self, profile):
        flags = [*FLAGS, f"--user-data-dir={profile}", *["--no-sandbox"] * (os.geteuid() == 0)]
        # Chromium reads commands from descriptor 3 and answers on 4.
        command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", CHROMIUM, *flags, "about:blank"]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.events, self._unread, self._session = [], b"", {}
        tab = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", **tab, flatten=True)
        for domain in ("Inspector", "Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")

    def close(self):
        self.process.terminate()
        self.process.communicate()

    def call(self, method, **params):
        self.process.stdin.write(json.dumps({"id": 1, "method": method, "params": params, **self._session}).encode())
        self.process.stdin.write(b"\0")
        self.process.stdin.flush()
        while "id" not in (message := self._read()):
            pass
        assert "error" not in message, message
        return message["result"]

    def resize(self, size, scale=1):
        width, height = size
        is_phone = width < 500
        self.call(
            "Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=scale, mobile=is_phone
        )
        self.call("Emulation.setTouchEmulationEnabled", enabled=is_phone)

    def open(self, path, fragment="", size=(1280, 720), scale=1):
        self.resize(size, scale)
        for url in ("about:blank", path.as_uri() + fragment):
            self.events.clear()
            self.call("Page.navigate", url=url)
            while not self.reported("Page.loadEventFired"):
                self._read()
        self.run("0")

    def run(self, script):
        """The script's value, once the page has been drawn again."""
        result = self.call("Runtime.evaluate", expression=script, returnByValue=True, awaitPromise=True)
        assert "exceptionDetails" not in result, result
        self.call("Runtime.evaluate", expression=TWO_FRAMES, awaitPromise=True)
        return result["result"].get("value")

    def text(self, selector):
        return self.run(f"[...document.querySelectorAll({selector!r})].map(each => each.innerText).join('\\n')")

    def drag(self, start, end):
        for kind, (x, y) in [
            ("mousePressed", start),
            ("mouseMoved", start),
            ("mouseMoved", end),
            ("mouseReleased", end),
        ]:
            self.call(
                "Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", buttons=int(kind != "mouseReleased")
            )
        self.run("0")

    def touch(self, *steps):
        """Puts fingers down at the first list of places, moves them through the others, and lifts them."""
        for kind, places in zip(
            ["touchStart", *["touchMove"] * (len(steps) - 1), "touchEnd"], [*steps, []], strict=True
        ):
            fingers = [{"x": x, "y": y, "id": number} for number, (x, y) in enumerate(places)]
            self.call("Input.dispatchTouchEvent", type=kind, touchPoints=fingers)
        self.run("0")

    def press(self, key):
        for kind in ("keyDown", "keyUp"):
            self.call("Input.dispatchKeyEvent", type=kind, key=key)
        self.run("0")

    def boxes(self, selector):
        """Left, top, right and bottom of each element that is shown."""
        found = f"[...document.querySelectorAll({selector!r})].map(each => each.getBoundingClientRect())"
        return self.run(f"{found}.filter(box => box.width).map(box => [box.left, box.top, box.right, box.bottom])")

    def screenshot(self):
        return base64.b64decode(self.call("Page.captureScreenshot")["data"])

    def reported(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    def _read(self):
        while b"\0" not in self._unread:
            chunk = self.process.stdout.read1()
            assert chunk, "Chromium has ended"
            self._unread += chunk
        text, self._unread = self._unread.split(b"\0", 1)
        self.events.append(json.loads(text))
        assert self.events[-1].get("method") != "Inspector.targetCrashed", "the page has crashed"
        return self.events[-1]
