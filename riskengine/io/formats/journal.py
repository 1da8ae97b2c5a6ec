"""The file that lets a killed batch or study resume: an SQLite table of finished cases."""

from __future__ import annotations

import contextlib
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path

from riskengine.core.errors import InputError
from riskengine.core.interrupt import on_interrupt, uninterrupted
from riskengine.core.spelling import setting
from riskengine.decision.jobs.job import Outcome
from riskengine.io.files import PathLike

_TABLE = "finished (name BLOB PRIMARY KEY, key TEXT, facts TEXT, inputs TEXT, numbers BLOB)"


def _bytes(name: str) -> bytes:
    return name.encode(errors="surrogatepass")


class BatchJournal:
    """Finished cases in the file `path`. `reused` counts those handed back.

    With `fresh`, whatever the file holds is dropped. Close it after use.
    """

    def __init__(self, path: PathLike, *, fresh: bool = False) -> None:
        self.path, self.reused = Path(path), 0
        with self._in_use(), contextlib.ExitStack() as unless_opened:
            if fresh:
                self.path.unlink(missing_ok=True)
            # After Ctrl-C another thread closes it, which removes SQLite's own temporary file.
            self._database = sqlite3.connect(self.path, timeout=1.0, check_same_thread=False)
            unless_opened.callback(self._database.close)
            unless_opened.enter_context(on_interrupt(self._database.close))
            # One batch at a time: the lock is taken by the first write, and held.
            self._database.executescript(
                "PRAGMA locking_mode = EXCLUSIVE; PRAGMA page_size = 32768; "
                f"BEGIN EXCLUSIVE; CREATE TABLE IF NOT EXISTS {_TABLE}; COMMIT"
            )
            self._until_closed = unless_opened.pop_all()

    @contextlib.contextmanager
    def _in_use(self) -> Iterator[None]:
        """Around each use of the database: Ctrl-C waits for it, and a failure is explained."""
        try:
            with uninterrupted():
                yield
        except (sqlite3.Error, OSError) as error:
            fix = "check the free space and the folder's permissions"
            fix += f", or start again with {setting('fresh')}"
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
                fix = "wait for the other batch that is writing this output"
            raise InputError(f"cannot keep finished cases ({error})", fix, file=self.path) from None

    def keys(self) -> dict[str, str]:
        """The key of each finished case, by name."""
        with self._in_use():
            rows = self._database.execute("SELECT name, key FROM finished")
            return {name.decode(errors="surrogatepass"): key for name, key in rows}

    def get(self, name: str) -> Outcome:
        """A finished case."""
        query = "SELECT key, facts, inputs, numbers FROM finished WHERE name = ?"
        with self._in_use():
            row = self._database.execute(query, (_bytes(name),)).fetchone()
        self.reused += 1
        return Outcome(name, *row)

    def add(self, outcomes: Sequence[Outcome]) -> None:
        """Keep finished cases: all of these, or none if the process is killed."""
        rows = [(_bytes(o.name), o.key, o.facts, o.inputs, o.numbers) for o in outcomes]
        with self._in_use(), self._database:
            self._database.executemany("REPLACE INTO finished VALUES (?, ?, ?, ?, ?)", rows)

    def close(self) -> None:
        """Release the file."""
        with uninterrupted():
            self._until_closed.close()
