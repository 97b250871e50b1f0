"""Services on loopback for the tests of api/: in a thread of the test, or as `coastpoint serve`."""

import json
import os
import re
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import httpx
import psutil

from coastpoint.api.server import Server, address, listen
from coastpoint.api.service import Service

TOKEN = "a-token-for-the-tests"
PATIENCE_S = 300  # the first plan on a new install compiles the solver

LINE = """position_m,gradient_permille,speed_limit_kmh,station,dwell_s
0,0,80,<script>window.hacked=1</script>,
900,4,80,,
2000,-3,80,<script>,
3200,0,60,,
4000,2,80,,
6000,0,80,<img src=x onerror=hacked=1>,
"""

# The same length in the railway's own kilometres, which fall.
KM_LINE = """km,gradient_permille,speed_limit_kmh,station
2140,0,80,Берёзовка
2139,4,80,
2137,-3,80,Middle
2134,0,80,<b>Ost</b>
"""


def until(condition, patience_s=PATIENCE_S):
    deadline = time.monotonic() + patience_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)
    return value


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Client(httpx.Client):
    def __init__(self, url, token=None):
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        super().__init__(base_url=url, headers=headers, timeout=PATIENCE_S, trust_env=False)
        self.url = url

    def json(self, method, path, status=200, **request):
        response = self.request(method, path, **request)
        assert response.status_code == status, response.text
        return response.json()

    def submit(self, files=None, **fields):
        return self.json("POST", "/v1/plans", 202, files=files, data=fields)["id"]

    def settled(self, plan_id):
        until(lambda: self.json("GET", f"/v1/plans/{plan_id}")["status"] in ("ready", "failed"))
        return self.json("GET", f"/v1/plans/{plan_id}")

    def plan(self, files=None, **fields):
        plan = self.settled(self.submit(files, **fields))
        assert plan["status"] == "ready", plan["error"]
        return plan

    def line(self, text, **fields):
        return self.json("POST", "/v1/lines", 201, files={"line": ("line.csv", text)}, data=fields)

    def warn(self, line, status=200, **body):
        answer = self.json("POST", f"/v1/lines/{line['id']}/warnings", status, json=body)
        return answer["warnings"][0] if status == 200 else answer["detail"]

    def trip(self, plan, **fields):
        return self.json("POST", "/v1/trips", 201, json={"plan_id": plan["id"], **fields})

    def tell(self, trip, route, status=200, **body):
        return self.json("POST", f"/v1/trips/{trip['id']}/{route}", status, json=body)

    def drive(self, trip, fixes):
        return [self.tell(trip, "fixes", **fix) for fix in fixes]

    @contextmanager
    def events(self, trip):
        with self.stream("GET", f"/v1/trips/{trip['id']}/events") as response:
            assert response.headers["content-type"].startswith("text/event-stream")
            yield (json.loads(line[6:]) for line in response.iter_lines() if line.startswith("data: "))


def fixes_along(plan):
    """The card's own run, a fix every 2 s, and then a little of its standing at the end."""
    import numpy as np

    trace = plan["card"]["trace"]
    times = np.arange(0, trace["time_s"][-1] + 8, 2.0)
    positions, speeds = (
        np.interp(times, trace["time_s"], trace[name]).round(2) for name in ("position_m", "speed_kmh")
    )
    rows = zip(times.tolist(), positions.tolist(), speeds.tolist(), strict=True)
    return [{"time_s": time_s, "position_m": position, "speed_kmh": speed} for time_s, position, speed in rows]


@contextmanager
def in_thread(database, token=None, limits=None, port=0, workers=2):
    with listen("127.0.0.1", port) as listener:
        service = Service(database, token, workers, limits)
        server = Server(service, tell=lambda _: None)
        thread = threading.Thread(target=server.run, args=([listener],))
        with Client(address(listener), token) as client:
            client.service = service
            thread.start()
            try:
                until(lambda: server.started or not thread.is_alive())
                yield client
            finally:
                server.should_exit = True
                thread.join()


@contextmanager
def as_command(*flags, cwd=None):
    command = [sys.executable, "-m", "coastpoint.planner", "serve", "--port", "0", *map(str, flags)]
    environment = {name: value for name, value in os.environ.items() if name != "COASTPOINT_TOKEN"}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, cwd=cwd, env=environment) as process:
        try:
            with Client(next_link(process, "Office page").rstrip("/")) as client:
                client.process = process
                yield client
        finally:
            process.terminate()


def next_link(process, label):
    said = []
    for line in process.stderr:
        if found := re.match(rf"{label}: (\S+)", line):
            return found[1]
        assert "could not start" not in line, line
        said.append(line)
    raise AssertionError("".join(said))
