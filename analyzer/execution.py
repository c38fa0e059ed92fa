"""Run many jobs: in this process, on all local cores, or on a Dask cluster. The results are the same in each case."""

from __future__ import annotations

import logging
import os
import pickle
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Sized
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from itertools import islice
from time import monotonic
from typing import TYPE_CHECKING, Any, TypeVar

from analyzer.errors import InputError, StackelbergError
from analyzer.processes import end_with_parent, parent_identity

if TYPE_CHECKING:
    from distributed import Client

Job = TypeVar("Job")
Result = TypeVar("Result")

_WORTH_A_POOL = 2.5  # Seconds of work below which starting processes costs more than it saves.
_JOBS_PER_WORKER = 4
_CONNECT_SECONDS, _WORKER_SECONDS = 4, 20
_ROLL_CALL_SECONDS = 2
_FEEDER_SECONDS = 1  # A thread stuck on a full pipe never ends, and frees nothing.
_POLL_SECONDS = 0.25  # Windows delivers Ctrl-C only between waits.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_TURN = threading.Lock()


class ExecutionError(StackelbergError):
    """A worker process or the cluster was lost."""


class Executor:
    """Use as `with Executor(workers, scheduler) as executor`; leaving the block stops whatever it started.

    `workers` is the number of local processes: all usable cores by default, and 1 for this process alone. They start on
    first use, and need no `__main__` guard. `scheduler` is the address of a Dask scheduler, reached on entering the
    block; a job whose worker dies there is run again, unless no worker is left. Functions, jobs and results must
    pickle (with cloudpickle). Local workers end with this process, however it ends.
    """

    def __init__(self, workers: int | None = None, scheduler: str | None = None) -> None:
        if workers is not None and (isinstance(workers, bool) or not isinstance(workers, int) or workers < 1):
            raise InputError("workers", f"must be a whole number from 1, not {workers!r}")
        self._workers, self._scheduler = workers, scheduler
        self._pool: Any = None
        self._client: Any = None

    def __enter__(self) -> Executor:
        if self._scheduler is not None:
            self._connect()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def workers(self) -> int:
        """How many jobs can run at once."""
        if self._scheduler is not None:
            return max(sum(self._connect().nthreads().values()), 1)
        if self._workers is None:
            from loky import cpu_count

            self._workers = cpu_count()
        return int(self._workers)

    def map(
        self,
        function: Callable[[Job], Result],
        jobs: Iterable[Job],
        *,
        seconds: float | None = None,
        progress: Callable[[int], object] | None = None,
    ) -> Iterator[Result]:
        """Yield `function(job)` in the order of `jobs`, which is read lazily so that memory stays flat.

        `seconds` is a guess of the whole work on one core: small local work stays in this process. `progress` is called
        with 1 for each result. A job's exception is raised here. Stopping early, by Ctrl-C too, ends the running jobs.
        """
        here = self.stays_here(jobs, seconds)
        for _, result in enumerate(map(function, jobs)) if here else self._spread(function, jobs, ordered=True):
            if progress is not None:
                progress(1)
            yield result

    def as_completed(self, function: Callable[[Job], Result], jobs: Iterable[Job]) -> Iterator[tuple[int, Result]]:
        """As `map`, but yield (the job's index, its result) as soon as each is done."""
        return enumerate(map(function, jobs)) if self.stays_here(jobs) else self._spread(function, jobs, ordered=False)

    def warm_up(self, module: str) -> None:
        """Start the local processes now, and have them import `module` while this one is still busy."""
        for _ in range(self.workers if self._scheduler is None and self.workers > 1 else 0):
            self._submit(partial(_load, module))

    def stays_here(self, jobs: Iterable[object], seconds: float | None = None) -> bool:
        """Whether `map` would run these jobs in this process."""
        least = _WORTH_A_POOL if self._pool is None else _WORTH_A_POOL / 20
        small = (isinstance(jobs, Sized) and len(jobs) <= 1) or (seconds is not None and seconds < least)
        return self._scheduler is None and (small or self.workers == 1)

    def close(self) -> None:
        """Stop the local processes or leave the cluster. The executor can be used again."""
        pool, client, self._pool, self._client = self._pool, self._client, None, None
        if client is not None:
            with _quiet("distributed.client"), suppress(OSError, TimeoutError):
                client.close(timeout=_CONNECT_SECONDS)
        elif pool is not None:
            _shut_down(pool)

    def _spread(
        self, function: Callable[[Job], Result], jobs: Iterable[Job], ordered: bool
    ) -> Iterator[tuple[int, Result]]:
        waiting, room = enumerate(jobs), _JOBS_PER_WORKER * self.workers
        flying: dict[Future[Result], int] = {}
        roll_call = monotonic()
        try:
            while True:
                # Results that wait for an earlier one are bounded too, but leave the workers room to go on.
                free = min(room - sum(not future.done() for future in flying), 16 * room - len(flying))
                for index, job in islice(waiting, max(free, 0)):
                    flying[self._submit(partial(function, job))] = index
                if not flying:
                    return
                ready = [future for future in islice(flying, 1 if ordered else None) if future.done()]
                if not ready and (running := [future for future in flying if not future.done()]):
                    first = next(iter(flying))
                    wait({first, *running}, _POLL_SECONDS, FIRST_COMPLETED)
                    if self._scheduler is not None and monotonic() - roll_call > _ROLL_CALL_SECONDS:
                        self._require_a_worker()
                        roll_call = monotonic()
                for future in ready:
                    yield flying.pop(future), future.result()
        except (BrokenExecutor, CancelledError) as error:
            self.close()
            raise ExecutionError(self._loss(error)) from None
        except Exception as error:
            if type(error).__name__ == "KilledWorker":
                raise ExecutionError("a job killed every worker that tried it; it may need more memory") from None
            if self._scheduler is not None and isinstance(error, ImportError):
                advice = "install the same version of stackelberg-analyzer on every worker"
                raise ExecutionError(f"a Dask worker could not load its job ({error}); {advice}") from None
            raise
        finally:
            if flying:
                self.close()

    def _require_a_worker(self) -> None:
        """Dask holds jobs for ever when it has no worker. One that is being restarted gets time to come back."""
        try:
            if self._connect().status != "running":
                raise CancelledError
            if not self._client.nthreads():
                self._client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            cause = f"the Dask cluster at {self._scheduler} lost its last worker"
            raise ExecutionError(f"{cause}, and none joined within {_WORKER_SECONDS} seconds") from None
        except OSError:
            raise CancelledError from None

    def _loss(self, error: BaseException) -> str:
        if self._scheduler is not None:
            return f"the connection to the Dask scheduler at {self._scheduler} was lost"
        if "un-serialize" in str(error):
            return "a worker process could not load its job; use one worker to run it in this process"
        return "a worker process died, perhaps for want of memory; try fewer workers"

    def _submit(self, call: Callable[[], Result]) -> Future[Result]:
        future: Future[Result]
        if self._scheduler is not None:
            if self._connect().status != "running":
                raise CancelledError
            import cloudpickle

            future = self._pool.submit(pickle.loads, cloudpickle.dumps(_RunOnLoading(call)))
        elif self._pool is None:
            from loky import ProcessPoolExecutor

            self._pool = ProcessPoolExecutor(
                self.workers, initializer=_start_worker, initargs=parent_identity(), env=_ONE_THREAD
            )
            with _interrupts_held():
                future = self._pool.submit(call)
        else:
            future = self._pool.submit(call)
        return future

    def _connect(self) -> Client:
        if self._client is None:
            self._client = _cluster(str(self._scheduler))
            self._pool = self._client.get_executor(pure=False)
        return self._client


def _load(module: str) -> None:
    import_module(module)


def _shut_down(pool: Any) -> None:
    """loky does not wait for its feeder thread. Cut off at exit while it frees semaphores, that warns of a leak."""
    feeder = getattr(getattr(pool, "_call_queue", None), "_thread", None)
    pool.shutdown(wait=True, kill_workers=True)
    if feeder is not None:
        feeder.join(_FEEDER_SECONDS)


def _cluster(address: str) -> Client:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("scheduler", "needs Dask: pip install 'stackelberg-analyzer[cluster]'") from None
    if not address.strip():
        raise InputError("scheduler", "must be an address such as tcp://127.0.0.1:8786")
    try:
        with _quiet("distributed.client"):
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, TimeoutError):
        raise InputError("scheduler", f"no Dask scheduler answered at {address}") from None
    except (ValueError, TypeError, RuntimeError, ImportError) as error:
        raise InputError("scheduler", f"cannot use the address {address}: {error}") from None
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError:
        client.close()
        raise InputError("scheduler", f"{address} has no workers; start some with: dask worker {address}") from None
    return client


class _RunOnLoading:
    """A job that runs when it is unpickled.

    Dask then carries plain bytes. Its scheduler needs none of our modules, and a worker that lacks one reports an
    ordinary ImportError instead of breaking down.
    """

    def __init__(self, call: Callable[[], object]) -> None:
        self._call = call

    def __reduce__(self) -> tuple[object, ...]:
        return _alone, (self._call,)


def _alone(call: Callable[[], Result]) -> Result:
    """flint's precision is global, so the threads of one Dask worker take turns. Start workers with --nthreads 1."""
    with _TURN:
        return call()


@contextmanager
def _quiet(name: str) -> Iterator[None]:
    logger = logging.getLogger(name)
    before, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = before


def _start_worker(parent: int, from_main_thread: bool) -> None:
    end_with_parent(parent, from_main_thread)
    # A terminal sends Ctrl-C to the workers too. The parent ends them, so they need print nothing.
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Processes started in this block inherit the held signal, and so are deaf to it while they import."""
    if os.name != "posix":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Its first start would lift the hold.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
