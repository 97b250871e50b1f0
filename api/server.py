"""`coastpoint serve`: the checks before listening, and the service under uvicorn."""

import os
import re
import signal
import socket
import ssl
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import uvicorn

from ..common.errors import CoastpointError, InputError
from .access.keys import is_loopback
from .app import create_app
from .connections import connections
from .monitor import logging_to
from .plans.order import Order, example_uploads
from .service import Service
from .trips.schemas import NewTrip
from .workers.tasks import Tasks

SHORTEST_TOKEN = 16
DEFAULT_DATABASE = Path("coastpoint.db")
MAKE_TOKEN = 'python -c "import secrets; print(secrets.token_urlsafe())"'


def check_exposure(host: str, token: str | None) -> None:
    if token is not None and not re.fullmatch(r"[!-~]{1,1000}", token):
        raise InputError(
            f"the token must be ASCII letters, digits and signs, with no spaces. Make one with: {MAKE_TOKEN}"
        )
    if token is None and not is_loopback(host):
        raise InputError(
            f"--host {host} lets other machines in, so it needs a token. "
            f"Set COASTPOINT_TOKEN to one made with: {MAKE_TOKEN}"
        )
    if token is not None and len(token) < SHORTEST_TOKEN:  # on loopback too: a proxy may let the world in
        raise InputError(f"the token needs at least {SHORTEST_TOKEN} characters. Make one with: {MAKE_TOKEN}")


def tls_context(certificate: Path | None, key: Path | None) -> ssl.SSLContext | None:
    if certificate is None and key is None:
        return None
    if certificate is None or key is None:
        raise InputError("--tls-cert and --tls-key go together. Give both, or neither.")
    for flag, path in (("--tls-cert", certificate), ("--tls-key", key)):
        if not os.access(path, os.R_OK) or not path.is_file():
            raise InputError(f"{flag} {path}: there is no such file, or it cannot be read.")
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(certificate, key, password="")  # or OpenSSL would ask for one, and wait
    except OSError as error:
        cause = (
            "the key is not this certificate's" if "MISMATCH" in str(error) else "both must be PEM, with no password"
        )
        raise InputError(f"{certificate} and {key} cannot be used for TLS: {cause}.") from None
    return context


def listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=1024
        )
    except (OSError, ValueError, TypeError) as error:
        reason = (getattr(error, "strerror", None) or str(error)).partition(" (while")[0]
        raise InputError(f"cannot listen on {host} port {port} ({reason}). Change --host or --port.") from None
    # Connections inherit this. Without it each answer's body waits 40 ms for its header to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def address(listener: socket.socket, scheme: str = "http") -> str:
    host, port = listener.getsockname()[:2]
    host = socket.gethostname() if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    return f"{scheme}://{host}:{port}"


class Server(uvicorn.Server):
    def __init__(
        self, service: Service, tell: Callable[[str], None], *, demo: bool = False, tls: ssl.SSLContext | None = None
    ) -> None:
        config = uvicorn.Config(
            create_app(service),
            http=connections(service.limits.request_s),
            log_config=None,
            log_level="warning",
            access_log=False,  # a cab's key is in its address
            ws="none",
            lifespan="on",
            server_header=False,
            timeout_keep_alive=75,
            timeout_graceful_shutdown=5,
        )
        config.load()
        config.ssl = tls
        super().__init__(config)
        self._service, self._tell, self._demo = service, tell, demo
        self._tasks = Tasks[None]()

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        if self.started and sockets:
            url = address(sockets[0], "https" if self.config.ssl else "http")
            self._tell(f"Office page: {url}/ (Ctrl+C stops the service)")
            if self._demo:
                self._tasks.start("demo", lambda: self._run_demo(url))

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        await self._tasks.close()
        self._service.trips.end_streams()  # they never end by themselves
        await super().shutdown(sockets)

    async def _run_demo(self, url: str) -> None:
        service = self._service
        self._tell("Planning the example. The first run after an install also compiles the solver.")
        try:
            plan_id = await service.plans.submit(Order({}, example_uploads()))
            await service.plans.wait(plan_id)
            if error := service.store.plans.get(plan_id).error:
                raise CoastpointError(error)
            trip = await service.trips.start(NewTrip(plan_id=plan_id, name="Demonstration", simulated=True))
            self._tell(f"Cab display: {url}{service.access.cab_url(trip.id)}")
        except CoastpointError as error:
            self._tell(f"The demonstration could not start: {error}")


def serve(
    *,
    host: str,
    port: int,
    database: Path | None,
    token: str | None,
    workers: int,
    demo: bool,
    tell: Callable[[str], None],
    tls_cert: Path | None = None,
    tls_key: Path | None = None,
    log: Path | None = None,
) -> None:
    check_exposure(host, token)
    tls = tls_context(tls_cert, tls_key)
    with ExitStack() as stack:
        listener = stack.enter_context(listen(host, port))
        if database is None and demo:
            database = Path(stack.enter_context(TemporaryDirectory(prefix="coastpoint-"))) / "demo.db"
        service = Service(database or DEFAULT_DATABASE, token, workers, warm=True)
        stack.enter_context(logging_to(None if log == Path("-") else log or Path(f"{service.store.path}.log")))
        server = Server(service, tell, demo=demo, tls=tls)
        sys.setswitchinterval(0.0005)  # a fix must not wait long for a thread that replays a trip or writes a log
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt):  # uvicorn raises the signal again once it has shut down cleanly
            server.run([listener])
