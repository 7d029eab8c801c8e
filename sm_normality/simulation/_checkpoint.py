"""
The checkpoint file of a study, format 2.

JSON lines: a header with the format, seed and design, then one line for each finished
task. Lines are only appended, so a killed run can damage none but the last.
Format 1 differs only in that its nulls did not adapt, so its design does not say how.
"""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

_KIND, _FORMAT = "sm_normality study", 2


class Checkpoint:
    """The finished tasks of one study; with no path, it keeps nothing."""

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        self._path = None if path is None else Path(path).expanduser()
        self._header: dict[str, Any] | None = None
        self._intact_bytes = 0
        self.finished: dict[int, Any] = {}
        if self._path and self._path.exists() and self._path.stat().st_size:
            self._read(self._path.read_bytes())

    @property
    def seed(self) -> int | None:
        """The seed of the run that made the file."""
        return self._header["seed"] if self._header else None

    @property
    def predates_adaptation(self) -> bool:
        return self._header is not None and self._header["format"] == 1

    def _read(self, content: bytes) -> None:
        *lines, torn = content.split(b"\n")
        self._intact_bytes = len(content) - len(torn)
        try:
            header = json.loads(lines[0])
            if header["kind"] != _KIND:
                raise KeyError("kind")
            records = map(json.loads, lines[1:]) if header["format"] <= _FORMAT else ()
            self.finished = {record["task"]: record["result"] for record in records}
        except (IndexError, KeyError, TypeError, ValueError):
            raise ValueError(
                f"{self._path} is not a checkpoint of a study, or is damaged. It was left as it "
                "is; choose another path."
            ) from None
        if header["format"] > _FORMAT:
            raise ValueError(
                f"The checkpoint {self._path} has format version {header['format']}, and this "
                f"sm_normality reads up to {_FORMAT}. Upgrade the package."
            )
        self._header = header

    def begin(self, seed: int, design: dict[str, Any]) -> None:
        """Start the file, or refuse it if it belongs to another design."""
        if self._path is None:
            return
        header = {"kind": _KIND, "format": _FORMAT, "seed": seed, "design": design}
        if self._header is None:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._append(header)
            return
        stored = {"rng": self._header["seed"], **self._header["design"]}
        wanted = {"rng": seed, **json.loads(json.dumps(design))}
        if changed := [name for name in wanted if wanted[name] != stored.get(name)]:
            raise ValueError(
                f"The checkpoint {self._path} belongs to another design: it differs in "
                f"{', '.join(changed)}. Repeat the original call, or choose another path."
            )
        os.truncate(self._path, self._intact_bytes)

    def record(self, task: int, result: Any) -> None:
        """Keep the result of one task."""
        self.finished[task] = result
        self._append({"task": task, "result": result})

    def _append(self, record: dict[str, Any]) -> None:
        if self._path is not None:
            with self._path.open("ab") as file:
                file.write(json.dumps(record, separators=(",", ":")).encode() + b"\n")
