"""Opening a report in Chromium, which is given local files only."""

import html
import json
import os
import re
import resource
import shutil
import subprocess
import tempfile

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
needed = pytest.mark.skipif(not CHROMIUM, reason="chromium is not on PATH")

_FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
--disable-component-update --disable-sync --window-size=1200,900"""
_PROBE = """<script>
addEventListener("load", () => {
  const all = (selector, root = document) => [...root.querySelectorAll(selector)];
  all("details").forEach(fold => fold.open = true);
  const faults = [], sizes = [];
  for (const svg of all("svg")) {
    const view = svg.viewBox.baseVal, texts = all("text", svg).map(t => [t, t.getBBox()]);
    const bars = all(".bus", svg).map(bar => [bar, bar.getBBox()]);
    sizes.push(parseFloat(getComputedStyle(svg).fontSize) * svg.clientWidth / view.width);
    texts.forEach(([text, a], k) => {
      if (a.x < 0 || a.y < 0 || a.x + a.width > view.width || a.y + a.height > view.height)
        faults.push(`${text.textContent} is cut off`);
      for (const [other, b] of [...texts.slice(k + 1), ...bars])
        if (a.x < b.x + b.width && b.x < a.x + a.width
            && a.y + 2 < b.y + b.height && b.y + 2 < a.y + a.height)
          faults.push(`${text.textContent} lies on ${other.textContent || "a bar"}`);
    });
  }
  const page = document.documentElement;
  page.dataset.found = JSON.stringify({
    faults, sizes,
    scripts: document.scripts.length - 1,
    fetched: performance.getEntriesByType("resource").map(entry => entry.name),
    pictures: all("img").map(image => image.naturalWidth),
    too_wide: page.scrollWidth > page.clientWidth,
    lost_links: all("a").map(a => a.getAttribute("href")).filter(to => !all(to).length),
    verdict_bottom: all("#verdict")[0].getBoundingClientRect().bottom,
    title: document.title,
    labels: all("svg text").map(text => text.firstChild.data),
    cells: all("td").map(cell => cell.textContent),
  });
});
</script>"""


def inspect(report):
    """What the browser makes of a report with every fold open.

    The copy that it opens lacks the policy that forbids scripts and requests, so that the probe
    can run, and so that the escaping is tested by itself.
    """
    text, policies = re.subn(r"<meta http-equiv[^>]*>", _PROBE, report.read_text("utf-8"), count=1)
    assert policies == 1
    copy = report.with_name("probed.html")
    copy.write_text(text, "utf-8")
    found = re.search(r'data-found="([^"]*)"', _chromium("--dump-dom", copy.as_uri()))
    return json.loads(html.unescape(found[1]))


def printed(report):
    """The bytes of its PDF."""
    pdf = report.with_suffix(".pdf")
    _chromium(f"--print-to-pdf={pdf}", "--no-pdf-header-footer", report.as_uri())
    return pdf.read_bytes()


def _chromium(*arguments):
    if resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY:
        pytest.skip("Chromium does not start under a limit on address space")
    root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        command = [CHROMIUM, *_FLAGS.split(), *root, f"--user-data-dir={profile}", *arguments]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=180)
    assert done.returncode == 0, done.stderr
    return done.stdout
