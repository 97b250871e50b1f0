"""`coastpoint serve`: the checks before listening, and the service under uvicorn."""

import re
import signal
import socket
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import uvicorn

from ..common.errors import CoastpointError, InputError
from .access.keys import is_loopback
from .app import create_app
from .plans.jobs import Order, example_uploads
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
    if is_loopback(host):
        return
    if token is None:
        raise InputError(
            f"--host {host} lets other machines in, so it needs a token. "
            f"Set COASTPOINT_TOKEN to one made with: {MAKE_TOKEN}"
        )
    if len(token) < SHORTEST_TOKEN:
        raise InputError(
            f"--host {host} needs a token of at least {SHORTEST_TOKEN} characters. Make one with: {MAKE_TOKEN}"
        )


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


def address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = socket.gethostname() if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    return f"http://{host}:{port}"


class Server(uvicorn.Server):
    def __init__(self, service: Service, tell: Callable[[str], None], *, demo: bool = False) -> None:
        config = uvicorn.Config(
            create_app(service),
            log_level="warning",
            access_log=False,  # a cab's key is in its address
            ws="none",
            lifespan="on",
            server_header=False,
            timeout_keep_alive=75,
            timeout_graceful_shutdown=5,
        )
        super().__init__(config)
        self._service, self._tell, self._demo = service, tell, demo
        self._tasks = Tasks[None]()

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        if self.started and sockets:
            url = address(sockets[0])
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
) -> None:
    check_exposure(host, token)
    with ExitStack() as stack:
        listener = stack.enter_context(listen(host, port))
        if database is None and demo:
            database = Path(stack.enter_context(TemporaryDirectory(prefix="coastpoint-"))) / "demo.db"
        server = Server(Service(database or DEFAULT_DATABASE, token, workers), tell, demo=demo)
        sys.setswitchinterval(0.0005)  # a fix must not wait long for a thread that replays a trip or writes a log
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt):  # uvicorn raises the signal again once it has shut down cleanly
            server.run([listener])
