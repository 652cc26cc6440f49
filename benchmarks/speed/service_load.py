"""The service under load: throughput, overload, memory and live streams.

It starts its own server on loopback, and every phase is bounded in count and in time.
The clients share the machine's cores with the server.
"""

import argparse
import asyncio
import io
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import cycle, islice
from pathlib import Path

from benchmarks import common

# isort: split
import av
import numpy as np
import psutil
import uvloop

from benchmarks.speed.callers import HOST, Caller, call_audio, live_call
from exemplar_asr import Recognizer
from exemplar_asr.arrays import SAMPLE_RATE
from exemplar_asr.audio.reader import read_audio
from exemplar_asr.corpora.reader import read_corpus

PHASE_SECONDS = 90
CLIENTS = 32
OVERLOAD = 4
OVERLOAD_CLIENTS = 400

Row = tuple[str, str]


def http_request(path: str, body: bytes | None = None) -> bytes:
    head = f"{'GET' if body is None else 'POST'} {path} HTTP/1.1\r\nHost: {HOST}\r\n"
    return f"{head}Content-Length: {len(body or b'')}\r\n\r\n".encode() + (body or b"")


async def client(port: int, requests: Iterator[tuple[float, bytes]], statuses: Counter) -> None:
    """Send each request when it is due. An HTTP library would cost as much as the server."""
    reader = writer = None
    for due, request in requests:
        await asyncio.sleep(max(0.0, due - time.perf_counter()))
        try:
            if writer is None:
                reader, writer = await asyncio.open_connection(HOST, port)
            writer.write(request)
            head = await reader.readuntil(b"\r\n\r\n")
            await reader.readexactly(int(re.search(rb"content-length: (\d+)", head)[1]))
            statuses[head[9:12].decode()] += 1
        except (OSError, asyncio.IncompleteReadError):
            statuses["broken"] += 1
            writer = None
    if writer is not None:
        writer.close()


async def send(
    port: int, requests: list[bytes], count: int, clients: int = CLIENTS, rate: float = np.inf
) -> tuple[Counter, float]:
    """The statuses of `count` requests, and the seconds that they took."""
    statuses: Counter = Counter()
    start = time.perf_counter()
    schedule = (
        (start + index / rate, request)
        for index, request in enumerate(islice(cycle(requests), count))
    )
    async with asyncio.timeout(PHASE_SECONDS), asyncio.TaskGroup() as group:
        for _ in range(clients):
            group.create_task(client(port, schedule, statuses))
            await asyncio.sleep(0.002)  # A burst of connections would all go to one worker.
    return statuses, time.perf_counter() - start


def tally(statuses: Counter) -> str:
    return ", ".join(f"{count:,} x {status}" for status, count in sorted(statuses.items()))


def spread(seconds: list[float]) -> str:
    median, most, worst = 1000 * np.percentile(seconds, (50, 99, 100))
    return f"median {median:.0f} ms, 99th percentile {most:.0f} ms, worst {worst:.0f} ms"


def batch_rate(paths: list[Path], count: int, flags: list[str], folder: Path) -> float:
    """Files a second from `transcribe`: the difference of two runs leaves its start-up out."""

    def seconds(lines: int) -> float:
        manifest = folder / "manifest.jsonl"
        rows = (
            json.dumps({"id": f"file-{index}", "audio_filepath": str(path)}) + "\n"
            for index, path in enumerate(islice(cycle(paths), lines))
        )
        manifest.write_text("".join(rows))
        return common.wall_seconds(common.COMMAND, "transcribe", "--manifest", manifest, *flags)

    seconds(1)  # Compiles the kernels, if they are not yet cached.
    return count / (seconds(count + len(paths)) - seconds(len(paths)))


async def overload(port: int, requests: list[bytes], rate: float, seconds: float) -> list[Row]:
    count = round(rate * seconds)
    load = asyncio.create_task(send(port, requests, count, OVERLOAD_CLIENTS, rate))
    probes: Counter = Counter()
    waits = []
    while not load.done():
        start = time.perf_counter()
        await client(port, iter([(0.0, http_request("/healthz"))]), probes)
        waits.append(time.perf_counter() - start)
        await asyncio.sleep(0.1)
    statuses, took = await load
    return [
        (f"answers at {OVERLOAD} times that rate ({count / took:.0f} a second)", tally(statuses)),
        ("`/healthz` meanwhile", f"{tally(probes)}; {spread(waits)}"),
    ]


def as_webm(path: Path) -> bytes:
    file = io.BytesIO()
    with av.open(file, "w", format="webm") as container:
        stream = container.add_stream("libopus", rate=48000, layout="mono")
        frame = av.AudioFrame.from_ndarray(read_audio(path)[None], format="flt", layout="mono")
        frame.sample_rate = SAMPLE_RATE
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return file.getvalue()


def resident_megabytes(server: psutil.Process) -> float:
    return sum(each.memory_info().rss for each in [server, *server.children()]) / 1e6


async def memory(port: int, server: psutil.Process, paths: list[Path], count: int) -> list[Row]:
    bodies = [as_webm(p) if index % 10 == 0 else p.read_bytes() for index, p in enumerate(paths)]
    requests = [http_request("/v1/transcribe", body) for body in bodies]
    statuses: Counter = Counter()
    sizes = []
    for _ in range(5):
        statuses += (await send(port, requests, count // 5))[0]
        sizes.append(resident_megabytes(server))
    return [
        (f"answers to {count:,} requests, a tenth of them WebM", tally(statuses)),
        ("resident MB of all processes after each fifth", ", ".join(f"{s:.0f}" for s in sizes)),
    ]


async def streams(
    port: int, server: psutil.Process, paths: list[Path], count: int, options: argparse.Namespace
) -> list[Row]:
    def cpu_seconds() -> float:
        return sum(sum(each.cpu_times()[:2]) for each in [server, *server.children()])

    clips = cycle([read_audio(path) for path in paths])
    calls = [call_audio(clips, options.call_seconds, options.pause) for _ in range(count)]
    frame = options.frame_ms / 1000
    before, passes = cpu_seconds(), Counter()
    async with asyncio.timeout(options.call_seconds + 2 * options.pause + PHASE_SECONDS):
        lags = await asyncio.gather(
            *(
                live_call(port, audio, frame, options.pause * index / count, passes)
                for index, audio in enumerate(calls)
            )
        )
    cost = (cpu_seconds() - before) / (sum(map(len, calls)) / 2 / SAMPLE_RATE)
    recognizer, chosen = Recognizer(options.model), options.passes and int(options.passes)
    recognizer.warm_up()
    start, some = time.process_time(), calls[:10]
    for audio in some:
        recognizer.transcribe(audio, SAMPLE_RATE, encoding="s16le", passes=chosen)
    as_files = (time.process_time() - start) / (sum(map(len, some)) / 2 / SAMPLE_RATE)
    name = f"{len(calls)} live streams in {options.frame_ms} ms frames"
    return [
        (f"{name}: reply to a frame", spread([lag for call in lags for lag in call[:-1]])),
        (f"{name}: result after `eof`", spread([call[-1] for call in lags])),
        (f"{name}: server CPU for a second of audio", f"{1000 * cost:.1f} ms"),
        (f"{name}: the same over the library's for a file", f"{cost / as_files:.1f}"),
        (f"{name}: answers from both passes", f"{passes[2]} of {passes[1] + passes[2]}"),
    ]


async def long_call(
    port: int, server: psutil.Process, paths: list[Path], minutes: int
) -> list[Row]:
    """One call, sent as quickly as the server takes it."""
    minute, sizes = call_audio(cycle([read_audio(path) for path in paths]), 60), []
    async with Caller(port) as caller:
        for _ in range(4):
            for start in range(0, minutes * 30 * SAMPLE_RATE, 2 * SAMPLE_RATE):
                await caller.ask(minute[start % (120 * SAMPLE_RATE) :][: 2 * SAMPLE_RATE])
            sizes.append(f"{resident_megabytes(server):.0f}")
    return [(f"resident MB after each quarter of a call of {minutes} minutes", ", ".join(sizes))]


@contextmanager
def serving(flags: list[str], workers: int, folder: Path) -> Iterator[tuple[psutil.Popen, int]]:
    log = folder / "log"
    command = [common.COMMAND, "serve", "--host", HOST, "--port", "0", "--workers", str(workers)]
    with log.open("w") as output:
        server = psutil.Popen([*command, *flags], stderr=output, stdin=subprocess.DEVNULL)
    try:
        deadline = time.monotonic() + PHASE_SECONDS
        while len(ports := re.findall(r"ready on \S+:(\d+)", log.read_text())) < workers:
            if server.poll() is not None or time.monotonic() > deadline:
                sys.exit(f"the server did not start:\n{log.read_text()}")
            time.sleep(0.1)
        yield server, int(ports[0])
    finally:
        server.terminate()
        server.wait()


async def measure(options: argparse.Namespace, folder: Path) -> None:
    manifest = options.manifest or common.corpus_path("test.jsonl")
    paths = [each.path.resolve() for each in read_corpus(manifest)]
    paths = paths[:: max(1, len(paths) // options.files)][: options.files]
    mean_seconds = np.mean([len(read_audio(path)) for path in paths]) / SAMPLE_RATE
    requests = [http_request("/v1/transcribe", path.read_bytes()) for path in paths]
    model = ["--model", options.model] if options.model else []
    model += ["--passes", options.passes] if options.passes else []
    cores = len(os.sched_getaffinity(0))
    workers = options.workers or cores
    print(f"{cores} cores, --workers {workers}, {len(paths)} files of {mean_seconds:.1f} s\n")
    batch = batch_rate(paths, options.requests, [*model, "--jobs", str(cores)], folder)
    rows = [("files a second, `transcribe`", f"{batch:.0f}")]
    try:
        with serving(model, workers, folder) as (server, port):
            await send(port, requests, len(requests))
            statuses, took = await send(port, requests, options.requests)
            rate = statuses["200"] / took
            rows += [("files a second, HTTP", f"{rate:.0f} ({rate / batch:.0%} of that)")]
            rows += await overload(port, requests, OVERLOAD * rate, options.overload_seconds)
            rows += await memory(port, server, paths, options.memory_requests)
            for count in options.streams:
                rows += await streams(port, server, paths, count, options)
            rows += await long_call(port, server, paths, options.long_call_minutes)
    finally:
        common.print_table(("measure", "result"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model")
    parser.add_argument("--passes", choices=("1", "2"))
    parser.add_argument("--pause", type=float, default=1.6, help="between a caller's answers")
    parser.add_argument(
        "--manifest", help="the recordings to send; default: the corpus's test split"
    )
    parser.add_argument("--workers", type=int, help="default: one for each core")
    parser.add_argument("--files", type=int, default=200, help="how many test files to use")
    parser.add_argument("--requests", type=int, default=4000, help="for each throughput figure")
    parser.add_argument("--overload-seconds", type=float, default=8)
    parser.add_argument("--memory-requests", type=int, default=10_000)
    parser.add_argument("--streams", type=int, nargs="+", default=[100, 200])
    parser.add_argument("--call-seconds", type=float, default=15)
    parser.add_argument("--long-call-minutes", type=int, default=60)
    parser.add_argument("--frame-ms", type=int, default=100, help="PBX modules send 200")
    with tempfile.TemporaryDirectory() as folder:
        uvloop.run(measure(parser.parse_args(), Path(folder)))


if __name__ == "__main__":
    main()
