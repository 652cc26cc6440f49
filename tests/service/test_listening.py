import pickle
import socket
import sys
from contextlib import ExitStack, suppress

import pytest
from exemplar_asr.service.listening import reserved

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux shares out a port")
HOST = "127.0.0.1"


@pytest.fixture
def port():
    with socket.create_server((HOST, 0)) as probe:
        return probe.getsockname()[1]


def test_a_second_service_cannot_take_the_port_before_any_worker_listens(port):
    with reserved(HOST, port), pytest.raises(OSError, match="in use"):
        socket.create_server((HOST, port))


def test_each_worker_gets_its_share_though_one_is_always_first_to_accept(port):
    with ExitStack() as stack:
        own, counts = stack.enter_context(reserved(HOST, port)), [0, 0]
        workers = [stack.enter_context(pickle.loads(pickle.dumps(own))) for _ in counts]
        for worker in workers:
            worker.listen(200)
            worker.settimeout(0.2)
        for _ in range(120):
            stack.enter_context(socket.create_connection((HOST, port)))
        for place, worker in enumerate(workers):
            with suppress(TimeoutError):
                while True:
                    worker.accept()[0].close()
                    counts[place] += 1
    assert sum(counts) == 120
    assert min(counts) > 30
