"""The service under load, over HTTP on loopback.

100 trips on a 200 km line each send a fix a second and have a cab listening, while another plan is always solving.
The load comes from this process, on the same machine. It needs nothing from outside the checkout.
"""

import asyncio
import gc
import json
import random
import subprocess
import sys
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import httpx
import numpy as np
import psutil

TRIPS = 100
SECONDS = 30
LINE_M = 200_000
RESTRICTIONS = 5
TOKEN = "a-token-for-the-benchmark"
HEADERS = f"Host: localhost\r\nAuthorization: Bearer {TOKEN}\r\n"
TRAIN = Path(__file__).resolve().parents[1] / "planner" / "examples" / "vl10-3150t.toml"

Json = dict[str, Any]


def long_line() -> str:
    chance = random.Random(1)
    rows, position_m, limit = ["position_m,gradient_permille,speed_limit_kmh"], 0, 80
    while position_m < LINE_M - 2000:
        rows.append(f"{position_m},{chance.triangular(-9, 9):.1f},{limit}")
        position_m += chance.randrange(600, 2000, 100)
        limit = 60 if chance.random() < 0.05 else 80
    return "\n".join([*rows, f"{LINE_M},0,80\n"])


def fixes_from(trace: Json, start_s: float, seed: int) -> Iterator[Json]:
    """A train on the card's run from some moment on, up to a minute late, with noisy readings."""
    chance = random.Random(seed)
    late_s = chance.uniform(0, 60)
    times = start_s + np.arange(SECONDS)
    positions, speeds = (np.interp(times, trace["time_s"], trace[name]) for name in ("position_m", "speed_kmh"))
    for time_s, position_m, speed_kmh in zip(times.tolist(), positions.tolist(), speeds.tolist(), strict=True):
        yield {
            "time_s": time_s + late_s,
            "position_m": position_m + chance.gauss(0, 2),
            "speed_kmh": abs(speed_kmh + chance.gauss(0, 0.3)),
        }


async def send_fixes(port: int, trip: str, fixes: list[Json], first: float) -> list[tuple[float, str | None]]:
    """Each fix's round trip and regime. A bare socket, since a full client would take more CPU than the service."""
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    answers = []
    for second, fix in enumerate(fixes):
        body = json.dumps(fix)
        head = f"POST /v1/trips/{trip}/fixes HTTP/1.1\r\n{HEADERS}Content-Type: application/json"
        await asyncio.sleep(first + second - time.perf_counter())
        sent = time.perf_counter()
        writer.write(f"{head}\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode())
        headers = (await reader.readuntil(b"\r\n\r\n")).decode()
        answer = await reader.readexactly(int(headers.partition("content-length: ")[2].split()[0]))
        answers.append((time.perf_counter() - sent, json.loads(answer).get("regime")))
        assert headers.startswith("HTTP/1.1 200"), answer
    writer.close()
    return answers


async def be_a_cab(port: int, trip: str) -> None:
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    writer.write(f"GET /v1/trips/{trip}/events?outlook=true HTTP/1.1\r\n{HEADERS}\r\n".encode())
    try:
        assert (await reader.readline()).startswith(b"HTTP/1.1 200")
        while await reader.read(1 << 16):
            pass
    finally:
        writer.close()


async def submit(client: httpx.AsyncClient) -> str:
    files = {"line": ("long.csv", long_line()), "train": (TRAIN.name, TRAIN.read_bytes())}
    return (
        (await client.post("/v1/plans", files=files, data={"supplement_percent": 10})).raise_for_status().json()["id"]
    )


async def unsolved(client: httpx.AsyncClient) -> int:
    plans = (await client.get("/v1/plans")).json()
    assert not any(plan["error"] for plan in plans), plans
    return sum(plan["status"] != "ready" for plan in plans)


async def keep_solving(client: httpx.AsyncClient) -> None:
    while True:
        if await unsolved(client) < 2:  # one in the worker, and one waiting for it
            await submit(client)
        await asyncio.sleep(0.3)


async def start_trip(client: httpx.AsyncClient, plan: str) -> str:
    return (await client.post("/v1/trips", json={"plan_id": plan})).raise_for_status().json()["id"]


async def restrict(client: httpx.AsyncClient, plan: str, fix: Json) -> tuple[float, float]:
    """Seconds until the answer, which is safe, and until the stream has the advice of the new optimum."""
    trip = f"/v1/trips/{await start_trip(client, plan)}"
    await client.post(f"{trip}/fixes", json=fix)
    await asyncio.sleep(1.5)  # any refresh that the first fix asked for must not pass for the restriction's
    restriction = {"from_m": fix["position_m"] + 2500, "to_m": fix["position_m"] + 3500, "speed_limit_kmh": 40}
    async with client.stream("GET", f"{trip}/events") as stream:
        events = (line async for line in stream.aiter_lines() if line.startswith("data: "))
        await anext(events)
        sent = time.perf_counter()
        (await client.post(f"{trip}/restrictions", json=restriction)).raise_for_status()
        answered = time.perf_counter()
        await anext(events)  # the answer again
        await asyncio.wait_for(anext(events), 30)
        refreshed = time.perf_counter()
    speeds = np.array((await client.get(f"{trip}/outlook")).json()["speeds_kmh"])
    assert np.interp(restriction["from_m"] + 100, speeds[:, 0], speeds[:, 1]) <= 40.5
    return answered - sent, refreshed - sent


async def measure(client: httpx.AsyncClient, service: psutil.Process) -> list[tuple[str, str, str]]:
    port = client.base_url.port or 0
    plan = await submit(client)
    while await unsolved(client):
        await asyncio.sleep(0.5)
    trace = (await client.get(f"/v1/plans/{plan}")).json()["card"]["trace"]
    starts = np.linspace(120, trace["time_s"][-1] - 600, TRIPS).tolist()
    runs = [list(fixes_from(trace, start_s, seed)) for seed, start_s in enumerate(starts)]

    # Memory first, with no other plan's guide coming and going.
    before = service.memory_info().rss
    trips = [await start_trip(client, plan) for _ in runs]
    for trip, run in zip(trips, runs, strict=True):
        await client.post(f"/v1/trips/{trip}/fixes", json=run.pop(0))
    cabs = [asyncio.create_task(be_a_cab(port, trip)) for trip in trips]
    await asyncio.sleep(2)
    per_trip = (service.memory_info().rss - before) / TRIPS

    await submit(client)
    solving = asyncio.create_task(keep_solving(client))
    gc.freeze()
    chance, first = random.Random(2), time.perf_counter() + 0.5
    cpu_s = sum(service.cpu_times()[:2])
    sent = await asyncio.gather(
        *(send_fixes(port, t, run, first + chance.random()) for t, run in zip(trips, runs, strict=True))
    )
    cpu_s = sum(service.cpu_times()[:2]) - cpu_s
    times_ms = np.array([seconds for answers in sent for seconds, _ in answers]) * 1e3
    regimes = Counter(regime for answers in sent for _, regime in answers)

    waits = [await restrict(client, plan, run[0]) for run in runs[:RESTRICTIONS]]
    for task in (solving, *cabs):
        assert not task.done(), task.exception()
        task.cancel()
    workers = [child.memory_info().rss for child in service.children()]
    return [
        (f"fix over HTTP, median of {len(times_ms)}", f"{np.median(times_ms):.1f} ms", ""),
        ("fix over HTTP, 99th percentile", f"{np.percentile(times_ms, 99):.1f} ms", "20 ms"),
        ("fix over HTTP, slowest", f"{times_ms.max():.1f} ms", ""),
        ("fixes answered with no advice", str(regimes[None]), ""),
        ("the service's CPU for each fix, its cab included", f"{cpu_s / len(times_ms) * 1e3:.1f} ms", ""),
        (f"new restriction to safe advice, slowest of {RESTRICTIONS}", f"{max(w[0] for w in waits):.3f} s", "1 s"),
        (f"new restriction to the new optimum, slowest of {RESTRICTIONS}", f"{max(w[1] for w in waits):.3f} s", "1 s"),
        ("memory for each trip, its cab included", f"{per_trip / 1e6:.2f} MB", ""),
        ("memory of the service with its plans", f"{service.memory_info().rss / 1e6:.0f} MB", ""),
        ("memory of the largest worker", f"{max(workers) / 1e6:.0f} MB", ""),
    ]


async def main() -> None:
    with TemporaryDirectory() as folder:
        flags = ["--port", "0", "--db", f"{folder}/bench.db", "--workers", "1", "--token", TOKEN]
        command = [sys.executable, "-m", "coastpoint.planner", "serve", *flags]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as service:
            try:
                assert service.stderr
                url = service.stderr.readline().split()[2]
                async with httpx.AsyncClient(
                    base_url=url, headers={"Authorization": f"Bearer {TOKEN}"}, timeout=120, trust_env=False
                ) as client:
                    rows = await measure(client, psutil.Process(service.pid))
            finally:
                service.terminate()
    print(f"{TRIPS} trips on {LINE_M // 1000} km at a fix a second, each with a cab, while another plan is solving")
    for what, figure, target in [("", "measured", "target"), *rows]:
        print(f"{what:<54}{figure:>10}{target:>8}")


if __name__ == "__main__":
    asyncio.run(main())
