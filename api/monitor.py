"""Prometheus metrics, and the log of requests and failures. Neither ever holds a key."""

import logging
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..common.errors import InputError
from .service import Service

LOG_BYTES, OLD_LOGS = 10_000_000, 5
SECONDS = (0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 1.0, 5.0, 30.0)
METHODS = frozenset({"GET", "HEAD", "POST", "PUT", "DELETE"})
# These would drown the rest, so they are logged only when refused. The journal has every fix.
UNLOGGED = frozenset({"/v1/trips/{id}/fixes", "/health", "/ready", "/metrics", "/static/{name:path}"})
_is_id = re.compile(r"[0-9a-f]{24}").fullmatch

requests = logging.getLogger(f"{__package__}.requests")


class _State(Collector):
    def __init__(self, service: Service) -> None:
        self._service = service

    def collect(self) -> Iterator[GaugeMetricFamily]:
        store, plans, trips = self._service.store, self._service.plans, self._service.trips
        pools = {"solver": plans.solvers, "reader": plans.readers, "guide": plans.guides.pool}
        statuses = dict.fromkeys(("queued", "solving", "ready", "failed"), 0) | store.plans.counts()
        for name, meaning, label, values in (
            ("plans", "Stored plans", "status", statuses),
            ("trips", "Trips in memory", "state", trips.counts()),
            ("jobs", "Jobs in a worker or waiting for one", "pool", {name: pool.jobs for name, pool in pools.items()}),
        ):
            family = GaugeMetricFamily(f"coastpoint_{name}", meaning, labels=[label])
            for key, value in values.items():
                family.add_metric([key], value)
            yield family
        for name, meaning, value in (
            ("streams", "Open event streams", trips.streams),
            ("ready", "Whether the advisor is loaded", plans.guides.kernels == "ready"),
            ("database_bytes", "Size of the database file", store.path.stat().st_size),
            ("database_sync_age_seconds", "Since the database's log last reached the disk", time.time() - store.synced),
        ):
            yield GaugeMetricFamily(f"coastpoint_{name}", meaning, value=value)


class Metrics:
    def __init__(self, service: Service) -> None:
        self._registry = registry = CollectorRegistry()
        registry.register(_State(service))
        ProcessCollector(registry=registry)
        self.answers = Counter("coastpoint_requests", "Answers", ["method", "route", "status"], registry=registry)
        meaning = "From a request to the start of its answer"
        self.seconds = Histogram("coastpoint_request_seconds", meaning, ["route"], registry=registry, buckets=SECONDS)

    def text(self) -> bytes:
        return generate_latest(self._registry)


class Monitor:
    """Counts and logs each answer. A route is named by its pattern: an address or a query may hold a key."""

    def __init__(self, app: ASGIApp, metrics: Metrics, pattern_of: Callable[[str], str]) -> None:
        self._app, self._metrics, self._pattern_of = app, metrics, pattern_of

    def _note(self, scope: Scope, status: int, seconds: float) -> None:
        method = scope["method"] if scope["method"] in METHODS else "other"
        route = self._pattern_of(scope["path"])
        self._metrics.answers.labels(method, route, status).inc()
        self._metrics.seconds.labels(route).observe(seconds)
        if status >= 400 or route not in UNLOGGED:
            if "{id}" in route and _is_id(given := scope["path"].split("/")[route.split("/").index("{id}")]):
                route = route.replace("{id}", given)
            holder, client = scope.get("state", {}).get("holder"), scope.get("client") or ("-",)
            words = (client[0], holder.kind if holder else "-", method, route, status, 1000 * seconds)
            requests.info("%s %s %s %s %d %.0f ms", *words)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        began, answered = time.perf_counter(), False

        async def send_noted(message: Message) -> None:
            nonlocal answered
            if message["type"] == "http.response.start":
                answered = True
                self._note(scope, message["status"], time.perf_counter() - began)
            await send(message)

        try:
            return await self._app(scope, receive, send_noted)
        except Exception:
            if not answered:
                self._note(scope, 500, time.perf_counter() - began)
            raise


class _LogFile(RotatingFileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk is reported by the database. A traceback for each request would only add to it."""


@contextmanager
def logging_to(path: Path | None) -> Iterator[None]:
    """Requests and failures go to a file that is rotated, or with no path to standard error. Failures always do."""
    try:
        everything = _LogFile(path, "a", LOG_BYTES, OLD_LOGS, "utf-8") if path else logging.StreamHandler(sys.stderr)
    except OSError as error:
        raise InputError(f"{path}: cannot be used as the log ({error.strerror}). Give --log another file.") from None
    ours, server, failures = logging.getLogger(__package__), logging.getLogger("uvicorn.error"), logging.StreamHandler()
    failures.setLevel(logging.WARNING)
    handlers = [everything, failures] if path else [everything]
    ours.setLevel(logging.INFO)
    for handler in handlers:
        handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%S%z"))
        for logger in (ours, server):
            logger.addHandler(handler)
    try:
        yield
    finally:
        for handler in handlers:
            for logger in (ours, server):
                logger.removeHandler(handler)
            with suppress(OSError):
                handler.close()
