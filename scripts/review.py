"""Drives `rwgan review` as its page does."""

import json
import re
import subprocess
import urllib.request
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scripts.runs import Rwgan

# The server is on this machine, whatever proxy is set.
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


@dataclass(frozen=True)
class Review:
    """A running review. Images are known by their places in `names()`."""

    address: str
    process: "subprocess.Popen[str]"

    def names(self) -> list[str]:
        page = DIRECT.open(self.address).read().decode()
        data = re.search(r'type="application/json">(.*?)</script>', page)
        assert data, "the page has no data"
        return json.loads(data[1])["names"]

    def answer(self, is_outlier: Mapping[int, bool | None]) -> None:
        self._post(
            "answers", [[at, it if it is None else int(it)] for at, it in is_outlier.items()]
        )

    def round(self) -> dict[str, Any]:
        """What is `marked` under the answers so far, the next `questions`, and the `estimate`."""
        return self._post("round", [])

    def _post(self, path: str, body: object) -> Any:
        return json.load(DIRECT.open(self.address + path, json.dumps(body).encode()))


@contextmanager
def review(rwgan: Rwgan, source: Path, answers: Path, *options: str) -> Iterator[Review]:
    command = rwgan.command("review", source, f"--answers={answers}", *options)
    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as process:
        try:
            assert process.stdout
            address = process.stdout.readline().strip()
            assert address, "the review did not start"
            yield Review(address, process)
        finally:
            process.terminate()
            process.communicate()
