"""A server under the load of a class, and its memory over time. Needs PYTHONPATH=tests.

Visitors speak Bokeh's protocol as a tab does, but draw nothing: a class draws on its own machines.
"""

import argparse
import asyncio
import contextlib
import json
import re
import tempfile
import time
from pathlib import Path
from typing import Any, Self

import psutil
from support import workers_of
from support.browser import dashboard_server, free_port
from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import websocket_connect

ESTIMATE = re.compile(r"tiles.*\d\(\d+\)")
STOP_ENABLED = re.compile(r'"disabled",\s*"new":\s*false')


class Visitor:
    async def open(self, port: int, query: str) -> Self:
        page = await AsyncHTTPClient().fetch(f"http://localhost:{port}/app?{query}", request_timeout=120)
        token = re.search(r'"token":\s*"([^"]+)"', page.body.decode())[1]
        self._socket = await websocket_connect(f"ws://localhost:{port}/app/ws", subprotocols=["bokeh", token])
        await self.see(re.compile('"ACK"'))
        await self._send("PULL-DOC-REQ", {})
        self._document = await self.see(re.compile('"roots"'))
        await self._event("document_ready", [])
        return self

    async def _send(self, kind: str, content: dict[str, Any]) -> None:
        for part in ({"msgid": str(time.monotonic_ns()), "msgtype": kind}, {}, content):
            await self._socket.write_message(json.dumps(part))

    async def _event(self, name: str, values: list[Any]) -> None:
        event = {"type": "event", "name": name, "values": {"type": "map", "entries": values}}
        await self._send(
            "PATCH-DOC", {"events": [{"kind": "MessageSent", "msg_type": "bokeh_event", "msg_data": event}]}
        )

    async def press(self, label: str) -> None:
        before = self._document[: re.search(rf'"label":\s*"{label}"', self._document).start()]
        await self._event("button_click", [["model", {"id": re.findall(r'Button",\s*"id":\s*"([^"]+)"', before)[-1]}]])

    async def _answer_heartbeat(self, message: str) -> None:
        """The server stops updating a page that does not."""
        for event in json.loads(message).get("events", ()) if '"beat"' in message else ():
            if event.get("attr") == "beat":
                await self._send("PATCH-DOC", {"events": [event | {"attr": "echo"}]})

    async def see(self, pattern: re.Pattern[str]) -> str:
        while (message := await self._socket.read_message()) is not None:
            if isinstance(message, str):
                await self._answer_heartbeat(message)
            if isinstance(message, str) and pattern.search(message):
                return message
        raise ConnectionError("The server hung up.")

    async def watch(self, seconds: float) -> None:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self.see(re.compile("(?!)")), seconds)


def report_memory(when: str, pid: int) -> None:
    server, *workers = (process.memory_info().rss / 2**20 for process in (psutil.Process(pid), *workers_of(pid)))
    print(f"{when:18} server {server:4.0f} MB, largest worker {max(workers):4.0f} MB", flush=True)


async def load(port: int, pid: int, _: float) -> None:
    visitors = [await Visitor().open(port, f"seed={seed}") for seed in range(20)]
    await asyncio.gather(*(visitor.watch(3) for visitor in visitors))  # a real tab has no heartbeats left to answer
    began = time.perf_counter()

    async def first_estimate(visitor: Visitor) -> float:
        await visitor.press("Run")
        await visitor.see(ESTIMATE)
        return time.perf_counter() - began

    waits = await asyncio.gather(*map(first_estimate, visitors))
    print(f"20 visitors press Run at once: first estimates after {min(waits):.1f} to {max(waits):.1f} s")
    report_memory("Under that load", pid)


async def cycles(port: int, pid: int, _: float) -> None:
    visitor = await Visitor().open(port, "view=live")
    for cycle in range(1, 51):
        await visitor.press("Run")
        await visitor.see(STOP_ENABLED)  # an estimate of the run before may still be on its way
        await visitor.see(ESTIMATE)
        await visitor.press("Stop")
        await visitor.see(re.compile("Stopped after"))
        await visitor.watch(0.3)
        if cycle % 10 == 0:
            report_memory(f"Cycle {cycle}", pid)


async def long_run(port: int, pid: int, minutes: float) -> None:
    visitor = await Visitor().open(port, "sweeps=")
    await visitor.press("Run")
    for step in range(1, 11):
        await visitor.watch(6 * minutes)
        report_memory(f"Minute {step * minutes / 10:g}", pid)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (load, cycles, long_run)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--minutes", type=float, default=20, help="of the long run")
    arguments = parser.parse_args()
    for name in [arguments.only] if arguments.only else parts:
        port = free_port()
        with tempfile.TemporaryDirectory() as folder, dashboard_server(port, Path(folder) / "log") as server:
            asyncio.run(parts[name](port, server.pid, arguments.minutes))
