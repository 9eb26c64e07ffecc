"""Opens a report in headless Chromium, and finds what a reader would stumble on."""

import json
import os
import re
import shutil
import subprocess
from pathlib import Path
from urllib.parse import unquote

BROWSER = shutil.which("chromium") or shutil.which("google-chrome")
FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--window-size=1000,800",
    "--virtual-time-budget=1000",
    *(["--no-sandbox"] if os.geteuid() == 0 else []),
]
# Runs ahead of the page's own content. The page's policy blocks each request, and reports it here.
PROBE = """<script>
{
  const faults = [];
  const requested = (address) => faults.push(`request: ${address}`);
  addEventListener("error", (event) => event.message && faults.push(`script: ${event.message}`));
  addEventListener("securitypolicyviolation", (event) => requested(event.blockedURI));
  addEventListener("load", () => setTimeout(() => {
    const all = (selector) => [...document.querySelectorAll(selector)];
    for (const entry of performance.getEntriesByType("resource")) requested(entry.name);
    for (const image of all("img")) if (!image.naturalWidth) faults.push(`image: ${image.alt}`);
    for (const button of all("button")) { button.click(); button.click(); }
    for (const box of all("html, .wide"))
      if (box.scrollWidth > box.clientWidth) faults.push(`too wide: ${box.innerText.slice(0, 60)}`);
    if (!document.querySelector("h1 + .answer")?.innerText) faults.push("answer: none");
    document.body.dataset.faults = encodeURIComponent(JSON.stringify(faults));
  }, 100));
}
</script>"""


def inspect_page(path, folder):
    """The page's document once its scripts have run, and its faults. `folder` is for scratch."""
    folder.mkdir(exist_ok=True)
    probed = folder / "probed.html"
    text = Path(path).read_text(encoding="utf-8")
    probed.write_text(text.replace("<title>", f"{PROBE}<title>", 1), encoding="utf-8")
    command = [BROWSER, *FLAGS, f"--user-data-dir={folder}", "--dump-dom", probed.as_uri()]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=90, check=True)
    faults = re.search(r'<body data-faults="([^"]*)"', done.stdout)
    return done.stdout.replace(PROBE, ""), json.loads(unquote(faults[1]))
