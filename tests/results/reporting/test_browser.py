import html
import json
import os
import re
import shutil
import subprocess

import pytest
from stored_runs import board_run, row

from bench.core.plugins.loading import builtin_folder
from bench.results.publishing.store import read_store
from bench.results.reporting.report import write_report

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
# A headless window cannot be as narrow as a phone, so each width is a frame.
FRAMES = """<pre></pre><iframe width=1280 srcdoc="{page}"></iframe>
<iframe width=360 srcdoc="{page}"></iframe><script>
onload = () => document.querySelector("pre").textContent = JSON.stringify([0, 1].map((n) => {{
  const page = frames[n].document, table = page.querySelector("table");
  const sortedBy = (column) => {{
    table.querySelectorAll("button")[column].click();
    return [...table.tBodies[0].rows].map((row) => row.cells[1].textContent);
  }};
  return {{
    width: frames[n].innerWidth,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    drawn: [...page.images].map((image) => image.naturalWidth > 0),
    orders: [sortedBy(2), sortedBy(2), sortedBy(1)],
  }};
}}));
</script>"""

PHONE = """<pre></pre><iframe width=360 height=740 scrolling=no srcdoc="{page}"></iframe><script>
onload = () => {{
  const page = frames[0].document, innerWidth = page.documentElement.clientWidth;
  const edge = page.querySelector(".scroll").getBoundingClientRect().right;
  const seen = (cell) => cell.getBoundingClientRect().right <= edge;
  document.querySelector("pre").textContent = JSON.stringify({{
    overflow: page.documentElement.scrollWidth - innerWidth,
    findings: page.querySelector("ul").getBoundingClientRect().bottom < 740,
    narrow: page.images[0].naturalWidth < page.images[0].naturalHeight,
    seen: [...page.querySelector("table").rows].every((row) => [...row.cells].every(seen)),
    columns: [...page.querySelectorAll("th")].slice(1, 3).map((cell) => cell.textContent),
  }});
}};
</script>"""

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="chromium is not on PATH")


def browsed(template, page, folder):
    frames = folder / "frames.html"
    frames.write_text(template.format(page=html.escape(page)), encoding="utf-8-sig")
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    profile = f"--user-data-dir={folder / 'profile'}"
    command = [CHROMIUM, *QUIET, *as_root, profile, "--dump-dom", frames.as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    return json.loads(re.search("<pre>(.*?)</pre>", shown)[1])


def test_a_phone_shows_the_findings_and_every_column_of_the_ranking(tmp_path):
    page = (builtin_folder("leaderboard") / "index.html").read_text(encoding="utf-8")
    page = page.replace(">sv-svm</a>", f">{'long' * 20}</a>")
    (core,) = read_store(builtin_folder("leaderboard")).suites
    (ranking,) = (board.title for board in core.boards if board.name == core.ranks)
    assert browsed(PHONE, page, tmp_path) == {
        "overflow": 0,
        "findings": True,
        "narrow": True,
        "seen": True,
        "columns": ["Method", ranking],
    }


def test_the_page_sorts_and_fits_a_desktop_and_a_phone(tmp_path):
    long = "b" * 70
    run = board_run({"c": 5, "d": -2, long: 1.5}, extra=[row("a", reason="no ECG")])
    write_report(run, tmp_path / "run")
    page = (tmp_path / "run/index.html").read_text()
    assert not re.search(r'(src|href)="(?!data:|#)|@import|url\(', page)
    orders = [["d", long, "c", "a"], ["c", long, "d", "a"], ["a", long, "c", "d"]]
    assert browsed(FRAMES, page, tmp_path) == [
        {"width": width, "overflow": 0, "drawn": [True] * 5, "orders": orders}
        for width in (1280, 360)
    ]
