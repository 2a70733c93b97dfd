"""Printing a page to PDF through the machine's own Chrome, Edge or Chromium."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from trunkml.errors import InputError

CHOSEN_BY = "TRUNKML_BROWSER"
LONGEST_S = 120
_COMMANDS = (
    "google-chrome",
    "google-chrome-stable",
    "chrome",
    "microsoft-edge",
    "msedge",
    "chromium",
    "chromium-browser",
)
_ON_WINDOWS = (
    "Google/Chrome/Application/chrome.exe",
    "Microsoft/Edge/Application/msedge.exe",
    "Chromium/Application/chrome.exe",
)
_ON_MACOS = ("Google Chrome", "Microsoft Edge", "Chromium")
# A report is about a person, and printing it needs no network.
_FLAGS = (
    *("--headless", "--disable-gpu", "--no-first-run", "--no-default-browser-check", "--disable-extensions"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"),
    *("--no-pings", "--use-mock-keychain", "--password-store=basic", "--no-pdf-header-footer"),
)
_BY_HAND = "The page also prints from any browser."


def find_browser() -> Path:
    if chosen := os.environ.get(CHOSEN_BY):
        if not (found := shutil.which(chosen)):
            raise InputError(
                f"{CHOSEN_BY} names no program", "Give the path of Chrome, Edge or Chromium.", chosen
            )
        return Path(found)
    for place in _places():
        if found := shutil.which(place):
            return Path(found)
    raise InputError(
        "no PDF was made: that takes Chrome, Edge or Chromium, and none was found",
        f"Install one, or set {CHOSEN_BY} to its path. {_BY_HAND}",
    )


def _places() -> Iterator[str]:
    yield from _COMMANDS
    for root in filter(None, map(os.environ.get, ("PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA"))):
        yield from (str(Path(root, program)) for program in _ON_WINDOWS)
    for root in ("/Applications", "~/Applications"):
        yield from (os.path.expanduser(f"{root}/{name}.app/Contents/MacOS/{name}") for name in _ON_MACOS)  # noqa: PTH111


def print_pdf(page: Path, pdf: Path) -> None:
    """On A4, as the page's own style asks. An earlier file is replaced only by a finished one."""
    browser = find_browser()
    # Beside the output, since a browser in a snap or a flatpak has a temporary folder of its own.
    with tempfile.TemporaryDirectory(
        prefix=".partial-", dir=pdf.parent, ignore_cleanup_errors=True
    ) as scratch:
        printed = Path(scratch).absolute() / "printed.pdf"
        command = [
            str(browser),
            *_FLAGS,
            f"--user-data-dir={printed.parent / 'profile'}",
            f"--print-to-pdf={printed}",
        ]
        if hasattr(os, "geteuid") and os.geteuid() == 0:  # the sandbox refuses to start for root
            command.append("--no-sandbox")
        try:
            done = subprocess.run(
                [*command, page.resolve().as_uri()],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=LONGEST_S,
            )
        except subprocess.TimeoutExpired:
            raise InputError(
                f"no PDF was made: {browser.name} took over {LONGEST_S} s", _BY_HAND, page
            ) from None
        if not (printed.is_file() and printed.stat().st_size):
            said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][-200:]
            raise InputError(
                f"no PDF was made: {browser.name} failed ({said or done.returncode})", _BY_HAND, page
            )
        printed.replace(pdf)
