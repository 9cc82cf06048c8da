"""The pages use nothing that Chromium 87, or for passengers Safari 15, lacks."""

import json
import shutil
import subprocess
from pathlib import Path

from tests.support.tools import find_tool
from upgrade_service.files import CONSOLE, PASSENGER_PAGE

TOO_NEW = {
    "console/*.js": [
        "AbortSignal.any([]);",
        "Object.groupBy([], String);",
        "structuredClone({});",
        "document.body.showPopover();",
        "new Set().union(new Set());",
        "addEventListener('click', alert, { signal });",
        "await fetch('/');",
    ],
    "my/*.js": [
        "AbortSignal.any([]);",
        "Map.groupBy([], String);",
        "export const last = (list) => list.findLastIndex(Boolean);",
        "export const last = (list) => list?.at(-1);",
        "new Intl.DurationFormat();",
        "/(?<=a)b/.test('');",
        "class A { static {} }",
    ],
    "console/*.css": ["a:has(b) { top: 0 }", "a:is(b) { top: 0 }", "a { aspect-ratio: 1 }"],
    "my/*.css": ["a:has(b) { top: 0 }", "@layer a { b { top: 0 } }", "a { rotate: 1turn }"],
}


def test_eslint_passes_the_pages_and_refuses_what_is_too_new(tmp_path):
    npm = find_tool("npm")
    shutil.copytree(Path(__file__).parent, tmp_path, dirs_exist_ok=True)
    shutil.copytree(CONSOLE, tmp_path / "console")
    shutil.copytree(PASSENGER_PAGE, tmp_path / "my")
    shutil.copy(CONSOLE / "lib/dom.js", tmp_path / "my")  # it is served there too
    planted = {
        tmp_path / pattern.replace("*", f"too-new-{n}"): source
        for pattern, sources in TOO_NEW.items()
        for n, source in enumerate(sources)
    }
    for path, source in planted.items():
        path.write_text(source)

    def run(*command):
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)

    installed = run(npm, "ci", "--prefer-offline", "--ignore-scripts", "--no-audit", "--no-fund")
    assert installed.returncode == 0, installed.stderr
    checked = run("node_modules/.bin/eslint", "--format", "json", "console", "my")
    assert checked.stdout, checked.stderr

    faults = {Path(each["filePath"]): each["messages"] for each in json.loads(checked.stdout)}
    assert [source for path, source in planted.items() if not faults[path]] == []
    assert [
        f"{path.relative_to(tmp_path)}:{fault['line']}: {fault['message']}"
        for path in faults.keys() - planted
        for fault in faults[path]
    ] == []
