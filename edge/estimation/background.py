"""Estimate on a second core, while the caller reads the next blocks and writes the last."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor

from limbload.compile.channels import Role
from limbload.edge.estimation.estimator import Estimator
from limbload.edge.estimation.results import Estimates, SensorStatus
from limbload.firmware_bridge.samples import Samples

Processed = tuple[Estimates, dict[Role, SensorStatus]]

_BLOCKS_AHEAD = 2  # so that neither thread waits for the other, and memory stays bounded


def process_in_background(
    estimator: Estimator, blocks: Iterable[Samples]
) -> Generator[Processed, None, None]:
    """Each block's estimates, in order, and the sensors' state at the end of that block.

    The estimator runs ahead, so ask it nothing until this generator has ended or been closed.
    """

    def process(block: Samples) -> Callable[[], Processed]:
        pack, status = estimator._process_unpacked(block), estimator.status()
        return lambda: (pack(), status)

    pending: deque[Future[Callable[[], Processed]]] = deque()
    with ThreadPoolExecutor(1) as worker:
        for block in blocks:
            pending.append(worker.submit(process, block))
            if len(pending) > _BLOCKS_AHEAD:
                yield pending.popleft().result()()
        while pending:
            yield pending.popleft().result()()
