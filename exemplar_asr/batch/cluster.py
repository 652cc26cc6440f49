"""A job's tasks on a Dask cluster, whose workers see the audio at the same paths."""

import threading
import uuid
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

from exemplar_asr.batch.job import Runner, Task, WorkerDiedError
from exemplar_asr.batch.results import Result
from exemplar_asr.errors import ExemplarError, UsageError

if TYPE_CHECKING:
    from exemplar_asr.model import Model

try:
    import distributed
except ImportError:
    raise UsageError("--scheduler needs Dask: pip install distributed") from None

_CONNECT_SECONDS = 10
_LOADING = threading.Lock()


class _ModelPlugin(distributed.WorkerPlugin):
    """The model's bytes. The scheduler sends a plugin once to each worker, also to a new one."""

    def __init__(self, content: bytes) -> None:
        self._content = content
        self._model: Model | None = None

    def model(self, worker: Any) -> "Model":
        from exemplar_asr.model import Model

        with _LOADING:
            if self._model is None:
                with TemporaryDirectory(dir=worker.local_directory) as folder:
                    path = Path(folder, "sent.model")
                    path.write_bytes(self._content)
                    self._model = Model.load(path)
            return self._model


def _work(task: Task, plugin: str) -> list[Result]:
    worker: Any = distributed.get_worker()
    return task.run(worker.plugins[plugin].model(worker))


@contextmanager
def cluster_runner(address: str, model: Path) -> Iterator[tuple[Runner, int]]:
    """A runner, and how many tasks the cluster can work on at once."""
    plugin = f"exemplar-asr-{uuid.uuid4()}"

    def run(tasks: list[Task]) -> Iterator[list[Result]]:
        futures = client.map(_work, tasks, plugin=plugin, pure=False)
        try:
            for future in futures:
                yield future.result()
        except distributed.KilledWorker:
            client.cancel(futures)
            raise WorkerDiedError from None

    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ExemplarError(f"{address}: no Dask scheduler answers ({error}): check it") from None
    try:
        client.register_plugin(_ModelPlugin(model.read_bytes()), name=plugin)
        threads = sum(client.nthreads().values())
        if not threads:
            warnings.warn(f"{address} has no workers yet: waiting for one", stacklevel=2)
        yield run, max(threads, 1)
    except ImportError as error:
        raise ExemplarError(f"{address}: {error}: install exemplar-asr on every node") from None
    except (OSError, CancelledError):
        raise ExemplarError(
            f"{address}: the scheduler was lost: start it again, and go on with --resume"
        ) from None
    finally:
        with suppress(Exception):  # The scheduler may be gone.
            if client.status == "running":
                client.unregister_worker_plugin(plugin)
        client.close()
