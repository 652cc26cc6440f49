"""Real servers on loopback, and a mock webhook."""

import json
import os
import queue
import re
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import httpx
import uvicorn
from exemplar_asr.service.app import create_app
from exemplar_asr.service.server import uvicorn_options
from exemplar_asr.service.settings import Settings
from prometheus_client.parser import text_string_to_metric_families

KEY = "sesame-open"
COMMAND = [sys.executable, "-c", "from exemplar_asr.cli.main import main; main()"]
# Only a failing test waits this long. It allows for compiling the kernels on a busy machine.
PATIENCE_SECONDS = 120


def eventually(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value


class Service(httpx.Client):
    """A client of one running service."""

    def __init__(self, port):
        self.port = port
        self.url = f"http://127.0.0.1:{port}"
        self.ws = f"ws://127.0.0.1:{port}"
        super().__init__(base_url=self.url, timeout=PATIENCE_SECONDS, trust_env=False)

    def metric(self, name, **labels):
        return sum(
            sample.value
            for family in text_string_to_metric_families(self.get("/metrics").text)
            for sample in family.samples
            if sample.name == f"exemplar_asr_{name}" and labels.items() <= sample.labels.items()
        )


@contextmanager
def in_thread(recognizer, **options):
    """Uvicorn in this process, which starts at once and can be given any recogniser."""
    settings = Settings(port=0, **{"grace_seconds": 0} | options)
    config = uvicorn.Config(
        create_app(settings, recognizer), log_config=None, **uvicorn_options(settings)
    )
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, daemon=True)
    thread.start()
    eventually(lambda: server.started)
    try:
        with Service(server.servers[0].sockets[0].getsockname()[1]) as service:
            yield service
    finally:
        server.should_exit = True
        thread.join()


@dataclass
class Command:
    service: Service
    process: subprocess.Popen
    log: Path


@contextmanager
def as_command(folder, *flags, **environment):
    """`exemplar-asr serve`, with `folder`/files as its working and temporary folder."""
    log, files = folder / "log", folder / "files"
    files.mkdir()
    environment = os.environ | {"TMPDIR": str(files)} | environment
    with log.open("w") as output:
        process = subprocess.Popen(
            [*COMMAND, "serve", "--port", "0", *flags],
            stdout=output,
            stderr=output,
            cwd=files,
            env=environment,
        )

    def port():
        assert process.poll() is None, log.read_text()
        return re.search(r"ready on http://127.0.0.1:(\d+)", log.read_text())

    try:
        with Service(int(eventually(port)[1])) as service:
            yield Command(service, process, log)
    finally:
        process.terminate()
        process.wait(PATIENCE_SECONDS)


class MockWebhook(ThreadingHTTPServer):
    """Answers with the statuses in `script`, then with 204. None is no answer at all."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Receiver)
        self.url = f"http://127.0.0.1:{self.server_port}/hook"
        self.script, self.headers, self.times = [], {}, []
        self.posts = queue.Queue()
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def next(self):
        return self.posts.get(timeout=PATIENCE_SECONDS)

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        status = self.server.script.pop(0) if self.server.script else 204
        self.server.times.append(time.monotonic())
        self.server.posts.put(body)
        if status is None:
            self.rfile.read(1)  # Until the service gives up and closes.
            return
        self.send_response(status)
        for name, value in {"Location": self.server.url, **self.server.headers}.items():
            self.send_header(name, value)
        self.end_headers()

    def log_message(self, *_):
        pass


class Gated:
    """A recogniser whose warm-up and uploads wait until the test lets them go."""

    def __init__(self, recognizer):
        self._recognizer = recognizer
        self.model, self.transcribe = recognizer.model, recognizer.transcribe
        self.warm, self.go = threading.Event(), threading.Event()
        self.begun = self.finished = 0

    def warm_up(self):
        self.warm.wait(PATIENCE_SECONDS)

    def transcribe_blocks(self, blocks, **options):
        self.begun += 1
        self.go.wait(PATIENCE_SECONDS)
        transcript = self._recognizer.transcribe_blocks(blocks, **options)
        self.finished += 1
        return transcript
