"""Runs that are disturbed must end with the output of one that is not."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import closing

import pytest

from exemplar_asr.batch import runner as batch
from exemplar_asr.batch.job import Inputs, Job, Task
from exemplar_asr.batch.results import Renderer, Result
from exemplar_asr.corpora.reader import read_corpus
from exemplar_asr.errors import ExemplarError

COUNT = 150


@pytest.fixture(scope="module")
def manifest(examples, tmp_path_factory):
    """Each line is a different stretch, so that no result can stand in for another."""
    rows = [
        {"audio_filepath": str(examples / "365924.wav"), "offset": index / 100}
        for index in range(COUNT)
    ]
    rows[1]["audio_filepath"] = "gone.wav"
    path = tmp_path_factory.mktemp("batch") / "manifest.jsonl"
    path.write_text("".join(json.dumps(row) + "\n" for row in rows))
    return path


def results_of(manifest, **how):
    with closing(Inputs(read_corpus(manifest))) as inputs:
        for result in batch.run_all(inputs, batch.model_file(None), Job.of(), **how):
            yield Renderer("jsonl").render(result)


@pytest.fixture(scope="module")
def undisturbed(manifest):
    return "".join(results_of(manifest, jobs=1))


def test_a_killed_run_goes_on_where_it_stopped(manifest, undisturbed, tmp_path):
    output = tmp_path / "out.jsonl"
    command = [sys.executable, "-c", "from exemplar_asr.cli.main import main; main()"]
    command += ["transcribe", "--manifest", manifest, "--output", output, "--resume"]
    with subprocess.Popen([*command, "--jobs", "2"], stderr=subprocess.PIPE) as run:
        while run.poll() is None and not (output.exists() and output.stat().st_size > 2000):
            time.sleep(0.002)
        run.kill()
        # The workers hold standard error too, so this also shows that they have left.
        run.communicate(timeout=60)
    assert 0 < output.read_text().count("\n") < COUNT
    again = subprocess.run([*command, "--jobs", "1"], capture_output=True, text=True)
    assert (again.returncode, output.read_text()) == (1, undisturbed)
    assert "were done already" in again.stderr
    assert "gone.wav" not in again.stderr


def test_a_killed_dask_worker_costs_nothing(manifest, undisturbed, tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        (victim,) = client.run(os.getpid).values()
        results = results_of(manifest, scheduler=cluster.scheduler_address)
        first = next(results)
        assert any(client.processing().values())
        os.kill(victim, signal.SIGKILL)
        assert first + "".join(results) == undisturbed
        assert victim not in client.run(os.getpid).values()


def test_a_wrong_scheduler_address_is_named(manifest):
    pytest.importorskip("distributed")
    with pytest.raises(ExemplarError, match=r"^nonsense://: no Dask scheduler"):
        next(results_of(manifest, scheduler="nonsense://"))


def test_a_file_that_kills_its_worker_is_one_error(manifest):
    utterances = tuple(read_corpus(manifest))[:9]

    def runner(tasks):
        # A dying worker also takes down the tasks before the one that killed it.
        for index, task in enumerate(tasks):
            if any(utterances[4] in each.utterances for each in tasks[index : index + 2]):
                raise batch.WorkerDiedError
            yield [Result(utterance.id) for utterance in task.utterances]

    tasks = [Task(utterances[start : start + 3], Job.of()) for start in (0, 3, 6)]
    results = list(batch._outlive_workers(runner, tasks))
    assert [result.id for result in results] == [utterance.id for utterance in utterances]
    assert [index for index, result in enumerate(results) if result.error] == [4]
