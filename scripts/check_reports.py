#!/usr/bin/env python3
"""Opens fmureach's reports in headless Chromium: plots are drawn, nothing fails or is fetched, and names stay text."""

import argparse
import base64
import contextlib
import fcntl
import json
import os
import re
import select
import shutil
import signal
import subprocess
import tempfile
import urllib.parse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
WIDTH, HEIGHT = 1100, 900
PATIENCE = 60  # Seconds to wait for one message of the browser.

# Were one of these read as markup, it would log an error, fetch a file or lose some of its text.
HOSTILE = {
    kind: f"=../{kind} \"a\" 'b' </script><script>console.error(1)</script><img src=x>&amp;"
    for kind in ("scenario", "mode", "requirement")
}

# How much of each plot on show its layers span, in pixels.
FIGURES = """[...document.querySelectorAll("figure")].filter((figure) => figure.offsetParent).map((figure) => {
  const layers = [...figure.querySelectorAll(".data g")].map((layer) => layer.getBoundingClientRect());
  const span = Math.max(0, ...layers.map((box) => box.width));
  return { lively: figure.querySelector(".plot").onpointermove !== null, span };
})"""
COLOURS = "[getComputedStyle(document.body).backgroundColor, getComputedStyle(document.querySelector('h2')).color]"
NEXT_FRAME = "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"

# What is put into a sound page before its scripts, and the problem that must then be found.
FAULTS = {
    "<script>console.error('broken')</script>": "console",
    "<script>missing()</script>": "exception",
    "<img src='absent.png'>": "request",
    "<script>SVGElement.prototype.__defineSetter__('onpointermove', () => {})</script>": "lifeless",
    "<style>.data g { display: none }</style>": "blank",
}


def require(holds: bool, claim: str) -> None:
    print("ok  " if holds else "FAIL", claim, flush=True)
    if not holds:
        raise SystemExit(1)


class Browser:
    """One tab, driven by the DevTools protocol: JSON messages that each end in a zero byte."""

    def __init__(self, commands: int, answers: int) -> None:
        self.commands, self.answers = commands, answers
        self.unread = b""
        self.sent = 0
        self.events: list[Any] = []
        self.tab: dict[str, str] = {}
        target = self.call("Target.createTarget", url="about:blank")
        self.tab = self.call("Target.attachToTarget", targetId=target["targetId"], flatten=True)
        for domain in ("Page", "Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")
        self.call("Emulation.setDeviceMetricsOverride", width=WIDTH, height=HEIGHT, deviceScaleFactor=1, mobile=False)

    def receive(self) -> Any:
        while b"\0" not in self.unread:
            more = os.read(self.answers, 1 << 20) if select.select([self.answers], [], [], PATIENCE)[0] else b""
            if not more:
                raise SystemExit("FAIL Chromium has ended, or does not answer")
            self.unread += more
        text, self.unread = self.unread.split(b"\0", 1)
        message = json.loads(text)
        if "method" in message:
            self.events.append(message)
        return message

    def call(self, method: str, **params: Any) -> Any:
        self.sent += 1
        command = {"id": self.sent, "method": method, "params": params, **self.tab}
        os.write(self.commands, json.dumps(command).encode() + b"\0")
        while (answer := self.receive()).get("id") != self.sent:
            pass
        if "error" in answer:
            raise SystemExit(f"FAIL {method}: {answer['error']}")
        return answer["result"]

    def evaluate(self, expression: str) -> Any:
        answer = self.call("Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True)
        if "exceptionDetails" in answer:
            raise SystemExit(f"FAIL {expression}: {answer['result']}")
        return answer["result"].get("value")

    def open(self, page: Path) -> None:
        self.events.clear()
        self.call("Page.navigate", url=page.as_uri())
        while not self.seen("Page.loadEventFired"):
            self.receive()
        self.evaluate(NEXT_FRAME)

    def seen(self, method: str) -> list[Any]:
        return [event["params"] for event in self.events if event["method"] == method]

    def mouse(self, action: str, x: float, y: float, **more: Any) -> None:
        self.call("Input.dispatchMouseEvent", type=action, x=x, y=y, **more)
        self.evaluate(NEXT_FRAME)

    def emulate(self, scheme: str, media: str = "screen") -> None:
        self.call(
            "Emulation.setEmulatedMedia", media=media, features=[{"name": "prefers-color-scheme", "value": scheme}]
        )

    def screenshot(self, file: Path) -> None:
        height = self.evaluate("document.documentElement.scrollHeight")
        clip = {"x": 0, "y": 0, "width": WIDTH, "height": height, "scale": 1}
        picture = self.call("Page.captureScreenshot", clip=clip, captureBeyondViewport=True)
        file.write_bytes(base64.b64decode(picture["data"]))


@contextlib.contextmanager
def chromium(profile: Path) -> Iterator[Browser]:
    names = [os.environ["CHROMIUM"]] if "CHROMIUM" in os.environ else ["chromium", "chromium-browser", "google-chrome"]
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        raise SystemExit("FAIL cannot find Chromium; install it, or set CHROMIUM to its path")
    command = [program, "--headless", "--remote-debugging-pipe", f"--user-data-dir={profile}", "--no-first-run"]
    command += ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    command += ["--host-resolver-rules=MAP * ~NOTFOUND", "--disable-gpu", "--hide-scrollbars", "--log-level=3"]
    command += ["--no-sandbox"] if os.geteuid() == 0 else []
    (its_commands, commands), (answers, its_answers) = os.pipe(), os.pipe()

    def connect() -> None:
        # Chromium reads descriptor 3 and writes 4. The pipes move out of the way first, as they may hold those.
        moved = [fcntl.fcntl(end, fcntl.F_DUPFD_CLOEXEC, 5) for end in (its_commands, its_answers)]
        os.dup2(moved[0], 3)
        os.dup2(moved[1], 4)

    process = subprocess.Popen(command, preexec_fn=connect, close_fds=False, start_new_session=True)
    os.close(its_commands)
    os.close(its_answers)
    try:
        yield Browser(commands, answers)
    finally:
        os.close(commands)  # Chromium ends when its pipe does.
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(10)
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        os.close(answers)


def problems(browser: Browser, page: Path) -> list[str]:
    """What is wrong with the open page."""
    figures = browser.evaluate(FIGURES)
    found = [] if figures or page.name == "index.html" or page.parent.name == "failing" else ["there is no plot"]
    for number, figure in enumerate(figures, 1):
        if not figure["lively"]:
            found.append(f"plot {number} is lifeless")
        if figure["span"] < 100:
            found.append(f"plot {number} is blank")
    calls, entries = browser.seen("Runtime.consoleAPICalled"), browser.seen("Log.entryAdded")
    found += [f"console: {call['args']}" for call in calls if call["type"] in ("error", "assert")]
    found += [f"log: {each['entry']['text']}" for each in entries if each["entry"]["level"] == "error"]
    found += [f"exception: {each['exceptionDetails']}" for each in browser.seen("Runtime.exceptionThrown")]
    urls = [each["request"]["url"] for each in browser.seen("Network.requestWillBeSent")]
    urls += [each["url"] for each in browser.seen("Network.webSocketCreated")]
    return found + [f"request: {url}" for url in urls if url != page.as_uri() and not url.startswith("data:")]


def check_mouse(browser: Browser) -> None:
    """Points at the open page's first plot, drags over a part of it, and double-clicks."""

    def shown() -> Any:
        return json.loads(browser.evaluate("document.querySelector('figure').dataset.shown"))

    browser.evaluate(f"document.querySelector('figure').scrollIntoView(); {NEXT_FRAME}")
    box = browser.evaluate("document.querySelector('.edge').getBoundingClientRect().toJSON()")
    left, right, y = box["x"] + box["width"] / 4, box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    start, end = shown()[:2]
    browser.mouse("mouseMoved", left, y)
    caption = browser.evaluate("document.querySelector('output').textContent")
    require("tube" in caption, f"the cursor reads off {caption!r}")
    browser.mouse("mousePressed", left, y, button="left", clickCount=1)
    browser.mouse("mouseMoved", right, y, button="left")
    browser.mouse("mouseReleased", right, y, button="left", clickCount=1)
    expected = (start + (end - start) / 4, start + (end - start) / 2)
    is_zoomed = all(abs(a - b) < (end - start) / 100 for a, b in zip(shown()[:2], expected, strict=True))
    require(is_zoomed, "dragging zooms in")
    for action in ("mousePressed", "mouseReleased"):
        browser.mouse(action, left, y, button="left", clickCount=2)
    require(shown()[:2] == [start, end], "a double click zooms out")


def check_choices(browser: Browser) -> None:
    """Picks one path, and then the other view, in the open page of a graph that branches."""

    def visible(selector: str) -> Any:
        return browser.evaluate(
            f"[...document.querySelectorAll('{selector}')].filter((own) => own.getClientRects()[0]?.width).length"
        )

    runs = visible("[data-view=time] .run")
    browser.evaluate("route.selectedIndex = 1; route.dispatchEvent(new Event('change'))")
    require(0 < visible("[data-view=time] .run") < runs, "choosing a path hides the runs of the others")
    browser.evaluate("document.querySelector('input[value=mode]').click()")
    require(
        visible("[data-view=time] figure") == 0 < visible("[data-view=mode] figure"), "the other view can be chosen"
    )


def check_media(browser: Browser) -> None:
    """Looks at the open page in the dark, on a screen and on paper."""
    for media, is_dark in (("screen", True), ("print", False)):
        browser.emulate("dark", media)
        paper, ink = (sum(map(int, re.findall(r"\d+", colour))) for colour in browser.evaluate(COLOURS))
        require(abs(paper - ink) > 400 and (paper < ink) == is_dark, f"with dark mode on, {media} is legible")
    browser.emulate("light")


def make_pages(program: Path, folder: Path) -> dict[str, Path]:
    def example(name: str) -> str:
        return (ROOT / "scenarios" / f"{name}.toml").read_text()

    def verify(out: str, scenarios: dict[str, str], status: int, *options: str) -> None:
        (folder / "scenarios").mkdir(exist_ok=True)
        for name, text in scenarios.items():
            (folder / "scenarios" / f"{name}.toml").write_text(text)
        command = [str(program), "verify", *(f"scenarios/{name}.toml" for name in scenarios), "--out", out, *options]
        run = subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL, check=False)
        require(run.returncode == status, f"the run into {out} exits with {status}")

    def weakened(scenario: str) -> str:
        return scenario.replace("[-0.5, -0.4]", "[-0.5, -0.3]")

    (folder / "fmus").symlink_to(ROOT / "fmus")
    aeb, merge = example("aeb"), example("merge_unsafe")
    scenario, mode, requirement = (json.dumps(name) for name in HOSTILE.values())
    hostile = f"name = {scenario}\n" + aeb.replace('"em_brake"', mode).replace("modes.em_brake", f"modes.{mode}")
    hostile = hostile.replace('"keeps its distance"', requirement)
    verify("before", {"aeb": aeb, "merge_unsafe": merge}, 0)
    verify("after", {"aeb": weakened(aeb), "merge_unsafe": merge}, 1, "--baseline", "before")
    sweep = example("thermostat") + "\n[matrix]\nhorizon = [2, 3, 4]\nstep = [0.01, 0.05]\n"
    failing = example("van_der_pol").replace('always = "', 'always = "sqrt(x) < 9 and ')
    others = {"autopassing": example("autopassing"), "sweep": sweep, "failing": failing}
    verify("others", others, 4, "--risk", "0.05")
    verify("hasty", {"aeb": aeb}, 3, "--max-simulations", "400")
    verify("names-before", {"aeb": aeb, "hostile": hostile}, 0)
    verify("names-after", {"aeb": aeb, "hostile": weakened(hostile)}, 1, "--baseline", "names-before")
    [inner] = [path for path in (folder / "names-after").iterdir() if path.is_dir() and path.name != "aeb"]
    (folder / "scenarios" / "tight.toml").write_text(hostile.replace("ego.sy < 3", "ego.sy < 9"))
    for study in (["region", "--over=lead.sy"], ["probability", "--max-simulations=600"]):
        command = [str(program), *study, "scenarios/tight.toml", "--out=studies"]
        run = subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL, check=False)
        require(run.returncode == 0, f"{study[0]} comes to its end")
    return {
        **{f"hostile-{page.parent.name}": page for page in sorted(folder.glob("studies/*/*/report.html"))},
        "safe": folder / "before" / "aeb" / "report.html",
        "unsafe": folder / "before" / "merge_unsafe" / "report.html",
        "unknown": folder / "hasty" / "aeb" / "report.html",
        "error": folder / "others" / "failing" / "report.html",
        "autopassing": folder / "others" / "autopassing" / "report.html",
        "matrix": folder / "others" / "index.html",
        "index": folder / "after" / "index.html",
        "comparison": folder / "after" / "aeb" / "comparison.html",
        "hostile": inner / "report.html",
        "hostile-index": inner.parent / "index.html",
        "hostile-comparison": inner / "comparison.html",
    }


def check_page(browser: Browser, name: str, page: Path, screenshots: Path | None) -> None:
    browser.open(page)
    for scheme in ("dark", "light"):
        browser.emulate(scheme)
        if screenshots:
            browser.screenshot(screenshots / f"{name}-{scheme}.png")
    require(page.stat().st_size < 1_000_000, f"{name}: is under 1 MB")
    found = problems(browser, page)
    require(not found, f"{name}: every plot is drawn, with no error and no request {found or ''}")
    heading, text = browser.evaluate("[document.querySelector('h1').innerText, document.body.innerText]")
    if name.endswith(("index", "comparison")):
        require("regression" in text.lower(), f"{name}: shows the regression")
    elif name in ("safe", "unsafe", "unknown"):
        require(heading.lower().startswith(name), f"{name}: leads with {heading!r}")
    if name.startswith("hostile"):
        lost = [kind for kind, hostile in HOSTILE.items() if hostile not in text]
        require(not lost, f"{name}: the names appear as text {lost or ''}")
    links = browser.evaluate("[...document.links].map((link) => link.href)")
    files = [Path(urllib.parse.unquote(url.path)) for url in map(urllib.parse.urlsplit, links) if url.scheme == "file"]
    if files:
        require(all(file.is_file() for file in files), f"{name}: its {len(files)} links lead to files")


def check_faults_are_found(browser: Browser, page: Path) -> None:
    broken = page.with_name("broken.html")
    for fault, problem in FAULTS.items():
        broken.write_bytes(page.read_bytes().replace(b"<script", fault.encode() + b"<script", 1))
        browser.open(broken)
        require(any(problem in found for found in problems(browser, broken)), f"a page with {fault} fails")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Set CHROMIUM if the browser is not on PATH.")
    parser.add_argument("program", type=Path, help="the fmureach binary")
    parser.add_argument("--screenshots", type=Path, metavar="DIR", help="save a picture of each page here")
    arguments = parser.parse_args()
    if arguments.screenshots:
        arguments.screenshots.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary).resolve()
        pages = make_pages(arguments.program.resolve(), folder)
        with chromium(folder / "profile") as browser:
            for name, page in pages.items():
                check_page(browser, name, page, arguments.screenshots)
            browser.open(pages["autopassing"])
            check_choices(browser)
            require(not problems(browser, pages["autopassing"]), "the choices cause no error")
            browser.open(pages["safe"])
            check_media(browser)
            check_mouse(browser)
            found = problems(browser, pages["safe"])
            require(not found, f"the mouse causes no error {found or ''}")
            check_faults_are_found(browser, pages["safe"])


if __name__ == "__main__":
    main()
