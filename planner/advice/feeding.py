"""A receiver's fixes, sent to one trip of the service. What cannot be sent is kept, and goes later in its order."""

import json
import socket
import ssl
import threading
import time
import urllib.error
import urllib.request
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from itertools import islice
from typing import Any
from urllib.parse import parse_qs, urlsplit

from ...common.errors import InputError
from ...common.units import KMH
from ...routes.geometry.nmea import Epoch

BATCH = 200
PATIENCE_S, RETRY_S = 10.0, 1.0
LAST_TRIES = 30  # once the receiver has ended
LEAST_GAP_S = 0.9  # a quicker receiver is thinned

Reading = dict[str, float]


def gpsd_epochs(host: str, port: int) -> Iterator[Epoch]:
    with socket.create_connection((host, port), PATIENCE_S) as connection:
        connection.settimeout(None)
        connection.sendall(b'?WATCH={"enable":true,"json":true};\n')
        for line in connection.makefile(encoding="utf-8", errors="replace"):
            with suppress(ValueError, TypeError, KeyError, AttributeError):
                if (said := json.loads(line))["class"] == "TPV":
                    time_s = datetime.fromisoformat(said["time"]).timestamp() if "time" in said else time.time()
                    fix = [said.get(key) for key in ("lat", "lon", "speed", "eph")] if said["mode"] >= 2 else []
                    yield Epoch(time_s, True, *(None if value is None else float(value) for value in fix))


def readings(epochs: Iterable[Epoch], *, paced: bool, as_recorded: bool) -> Iterator[Reading]:
    """A live receiver's fixes get this computer's time. `paced` plays a recording as if it were live."""
    last_s, shift_s = None, None
    for epoch in epochs:
        if last_s is not None and 0 <= epoch.time_s - last_s < LEAST_GAP_S:
            continue
        last_s = epoch.time_s
        shift_s = time.time() - epoch.time_s if shift_s is None else shift_s
        if paced and not as_recorded:
            time.sleep(max(epoch.time_s + shift_s - time.time(), 0.0))
        at = epoch.time_s + shift_s * (not epoch.dated) if as_recorded else time.time()
        speed_kmh = None if epoch.speed_m_s is None else epoch.speed_m_s / KMH
        given = {
            "latitude": epoch.latitude,
            "longitude": epoch.longitude,
            "accuracy_m": epoch.accuracy_m,
            "speed_kmh": speed_kmh,
        }
        yield {"recorded_at": round(at, 3)} | {name: value for name, value in given.items() if value is not None}


class Feeder:
    def __init__(self, cab_link: str, certificate: str | None, tell: Callable[[str], None]) -> None:
        link = urlsplit(cab_link)
        before, _, trip_id = link.path.rpartition("/cab/")
        if link.scheme not in ("http", "https") or not trip_id.isalnum():
            raise InputError("give the trip's cab link as the office shows it, such as https://depot/cab/ID?key=KEY.")
        self._url, self._tell = f"{link.scheme}://{link.netloc}{before}/v1/trips/{trip_id}/batch", tell
        self._headers = {"Content-Type": "application/json"}
        if keys := parse_qs(link.query).get("key"):
            self._headers["Authorization"] = f"Bearer {keys[0]}"
        try:
            self._tls = ssl.create_default_context(cafile=certificate)
        except OSError:
            raise InputError(f"{certificate}: this is no PEM certificate, or it cannot be read.") from None

    def feed(self, source: Iterable[Reading]) -> int:
        """Until the receiver ends or the train arrives. Returns how many fixes were sent."""
        waiting, failures, sent, failed = deque[Reading](), list[Exception](), 0, 0

        def listen() -> None:
            try:
                for reading in source:
                    waiting.append(reading)
            except Exception as error:
                failures.append(error)

        listener = threading.Thread(target=listen, daemon=True)
        listener.start()
        while (listening := listener.is_alive()) or waiting:
            batch = [waiting[i] for i in islice(range(len(waiting)), BATCH)]
            if not batch:
                time.sleep(0.02)
            elif (receipt := self._send(batch)) is None:
                if not failed:
                    self._tell("The service does not answer. Fixes are kept until it does.")
                failed += 1
                if not listening and failed > LAST_TRIES:
                    raise InputError(f"the service does not answer, and {len(waiting)} fixes were not sent.")
                time.sleep(RETRY_S)
            else:
                sent, failed = sent + len([waiting.popleft() for _ in batch]), 0
                if receipt["advice"]["reason"] == "arrived":
                    break
        for error in failures:
            raise InputError(f"the receiver cannot be read: {error}") from None
        return sent

    def _send(self, batch: list[Reading]) -> dict[str, Any] | None:
        """None where it may work later."""
        body = json.dumps({"fixes": batch, "zone_s": time.localtime().tm_gmtoff}).encode()
        try:
            request = urllib.request.Request(self._url, body, self._headers)
            with urllib.request.urlopen(request, timeout=PATIENCE_S, context=self._tls) as answer:
                return json.load(answer)
        except urllib.error.HTTPError as error:
            if error.code >= 500 or error.code in (408, 429):
                return None
            detail = error.reason
            with suppress(ValueError, KeyError, TypeError):
                detail = json.load(error)["detail"]
            raise InputError(f"the service refuses the fixes: {detail}") from None
        except (OSError, ValueError) as error:
            if isinstance(getattr(error, "reason", None), ssl.SSLCertVerificationError):
                raise InputError("the service's certificate is not trusted. Give it with --ca-cert.") from None
            return None
