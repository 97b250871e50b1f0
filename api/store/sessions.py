"""The table of the browsers that are signed in to the office. It holds digests, never a cookie."""

import time

from .rows import Table

SESSION_S = 30 * 86400


class SessionTable(Table):
    def add(self, digest: str) -> None:
        with self._db:
            self._db.execute("DELETE FROM sessions WHERE created < ?", (time.time() - SESSION_S,))
            self._db.execute("INSERT INTO sessions VALUES (?, ?)", (digest, time.time()))

    def has(self, digest: str) -> bool:
        query = "SELECT 1 FROM sessions WHERE digest = ? AND created >= ?"
        return self._db.execute(query, (digest, time.time() - SESSION_S)).fetchone() is not None

    def delete(self, digest: str) -> None:
        with self._db:
            self._db.execute("DELETE FROM sessions WHERE digest = ?", (digest,))
