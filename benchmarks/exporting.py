"""The time and the size of `aqmc-dash export`, and the browser's time for its first screen and for one frame.

    PYTHONPATH=tests python benchmarks/exporting.py

The times mean something on idle cores only.
"""

import subprocess
import tempfile
import time
from pathlib import Path

from support.browser import Tab, chromium

DRAWN = "document.getElementById('stage').ariaBusy == 'false'"
# Milliseconds for each frame, from moving the player to the next paint.
PLAY_THROUGH = """async () => {
    const track = document.querySelector("#player input")
    const began = performance.now()
    for (let frame = 0; frame <= track.max; frame++) {
        track.value = frame
        track.dispatchEvent(new Event("input", {bubbles: true}))
        do await new Promise(requestAnimationFrame); while (document.getElementById("stage").ariaBusy == "true")
    }
    return (performance.now() - began) / (Number(track.max) + 1)
}"""


def megabytes(paths: list[Path]) -> str:
    return f"{sum(path.stat().st_size for path in paths) / 1e6:.1f} MB"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        course = Path(folder)
        began = time.perf_counter()
        subprocess.run(["aqmc-dash", "export", folder], check=True, capture_output=True)
        files = [path for path in course.rglob("*") if path.is_file()]
        print(f"The export takes {time.perf_counter() - began:.0f} s, for {len(files)} files of {megabytes(files)}.")

        page = Tab(browser, "about:blank").page
        asked: list[Path] = []
        page.on("request", lambda request: asked.append(Path(request.url.removeprefix("file://"))))
        began = time.perf_counter()
        page.goto((course / "index.html").as_uri())
        page.wait_for_function(DRAWN)
        print(f"The first screen takes {time.perf_counter() - began:.1f} s, and loads {megabytes(asked)}.")
        for lesson in ("signs", "one-slice"):
            page.goto((course / "course-files" / f"lesson-{lesson}.html").as_uri())
            page.wait_for_function(DRAWN)
            print(f"A frame of the lesson {lesson} takes {page.evaluate(PLAY_THROUGH):.0f} ms.")


if __name__ == "__main__":
    main()
