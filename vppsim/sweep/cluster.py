"""Runs jobs on a dask.distributed cluster, whose workers need no shared disk.

A Dask worker hands each job to a process of its own, as a single machine does. So time limits
and crashes are handled alike, and a bad run cannot take down a worker that others share.
"""

import contextlib
import dataclasses
import itertools
import logging
import pickle
import tempfile
import threading
import time
import uuid
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

from vppsim.errors import InputError
from vppsim.sweep.jobs import Job, Outcome, swap_texts
from vppsim.sweep.processes import Pool, require_same_versions
from vppsim.sweep.sources import Source, installed_versions

try:
    import distributed
except ImportError:
    raise InputError("A scheduler needs Dask. Install it: pip install 'vppsim[dask]'") from None

_CONNECT_SECONDS = 10
_POLL_SECONDS = 2
_IDLE_SECONDS = 120  # then a Dask worker tidies up after a coordinator that was killed
_LOST = (OSError, CancelledError, distributed.client.ClosedClientError)


class ClusterWorkers:
    """The coordinator's side."""

    def __init__(self, address: str, versions: dict[str, str], sources: Iterable[Source]) -> None:
        self._address, self._versions, self._sweep = address, versions, uuid.uuid4().hex
        self._contents = {
            s.sha256: Path(s.path).read_bytes() for s in sources if s.kind != "module"
        }
        self._parcel: Any = None
        self._threads, self._counted_at = -1, -float("inf")
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address}: {error}. Start one with "
                "`dask scheduler`, and give the tcp://HOST:PORT that it prints."
            ) from None

    def map(self, jobs: Iterable[Job]) -> Iterator[tuple[Job, Outcome]]:
        """Outcomes as they come. Only a few jobs for each thread of the cluster exist at a time."""
        waiting = iter(jobs)
        flying: dict[Any, Job] = {}
        try:
            self._parcel = self._parcel or self._prepare()
            while True:
                for job in itertools.islice(waiting, max(self._window() - len(flying), 0)):
                    flying[self._submit(job)] = job
                if not flying:
                    return
                with contextlib.suppress(TimeoutError), self._client.as_current():
                    distributed.wait(list(flying), _POLL_SECONDS, "FIRST_COMPLETED")
                for future in [future for future in flying if future.done()]:
                    yield flying.pop(future), self._outcome(future)
        except _LOST:
            raise InputError(
                f"The scheduler at {self._address} was lost, or dropped the work. Finished runs "
                "are saved, and the same command resumes."
            ) from None

    def close(self) -> None:
        """Stop this sweep's processes on every worker, and leave the cluster running."""
        if self._parcel is not None and self._client.status == "running":
            with contextlib.suppress(*_LOST):
                self._client.run(_leave, self._sweep, on_error="ignore")
        # A client that is trying to reconnect would log a traceback as it gives up.
        logger = logging.getLogger("distributed.client")
        was_disabled, logger.disabled = logger.disabled, True
        try:
            self._client.close()
        finally:
            logger.disabled = was_disabled

    def _prepare(self) -> Any:
        """Check the workers that are there now; those that join are checked by their first job."""
        for worker, found in self._client.run(installed_versions, on_error="return").items():
            if isinstance(found, Exception):
                raise _unusable(f"the worker {worker}", found)
            require_same_versions(self._versions, found, worker)
        # As a task's result the files outlive any worker, which scattered data would not.
        parcel = pickle.dumps((self._versions, self._contents))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self._client.submit(bytes, parcel, key=f"vppsim-files-{self._sweep}")

    def _submit(self, job: Job) -> Any:
        key = f"vppsim-{job.action}-{uuid.uuid4().hex}"
        return self._client.submit(_work, self._sweep, self._parcel, pickle.dumps(job), key=key)

    def _window(self) -> int:
        if self._client.status != "running":
            raise ConnectionError
        if time.monotonic() - self._counted_at >= _POLL_SECONDS:
            threads = sum(self._client.nthreads().values())
            if self._threads and not threads:
                logging.getLogger("vppsim").warning(
                    f"The cluster has no workers. Waiting for `dask worker {self._address}`."
                )
            self._threads, self._counted_at = threads, time.monotonic()
        return 2 * self._threads + 2

    def _outcome(self, future: Any) -> Outcome:
        error = future.exception()
        if isinstance(error, distributed.KilledWorker):
            return Outcome("crashed", "Each Dask worker that was given it died.")
        if isinstance(error, (InputError, *_LOST)):
            raise error
        if error is not None:
            raise _unusable("the scheduler or a worker", error)
        return future.result()


def _unusable(where: str, error: BaseException) -> InputError:
    return InputError(
        f"vppsim cannot run on {where}: {type(error).__name__}: {error}. Install the same "
        "versions of Python and vppsim[dask] on every machine."
    )


class _Site:
    """One sweep's files and processes on a Dask worker."""

    def __init__(self, parcel: bytes) -> None:
        versions, self._contents = pickle.loads(parcel)
        self._scratch = tempfile.TemporaryDirectory(dir=distributed.get_worker().local_directory)
        self.pool = Pool(versions)
        self.jobs = 0
        self.expiry: threading.Timer | None = None

    def unpack(self, job: Job) -> Job:
        """The job with its files written out here."""
        root, sources, copies = Path(self._scratch.name), [], {}
        for source in job.sources:
            if source.kind != "module":
                path = root / (source.sha256 if source.kind == "input" else "code") / source.name
                if not path.exists():
                    path.parent.mkdir(parents=True, exist_ok=True)
                    path.write_bytes(self._contents[source.sha256])
                copies[source.path] = str(path)
            sources.append(dataclasses.replace(source, path=copies.get(source.path, source.path)))
        return dataclasses.replace(
            job,
            settings=swap_texts(job.settings, copies),
            folders=[str(root / "code")],
            sources=sources,
            origins={copy: original for original, copy in copies.items()},
        )

    def close(self) -> None:
        self.pool.close()
        self._scratch.cleanup()


_sites: dict[str, _Site] = {}
_sites_lock = threading.RLock()


def _work(sweep: str, parcel: bytes, pickled_job: bytes) -> Outcome:
    with _sites_lock:
        site = _sites[sweep] = _sites.get(sweep) or _Site(parcel)
        try:
            job = site.unpack(pickle.loads(pickled_job))
        except OSError as error:
            raise InputError(
                f"A Dask worker cannot write the sweep's files: {error}. Give it another "
                "--local-directory."
            ) from None
        site.jobs += 1
    try:
        return site.pool.run(job)
    finally:
        with _sites_lock:
            site.jobs -= 1
            if site.expiry:
                site.expiry.cancel()
            site.expiry = threading.Timer(_IDLE_SECONDS, _leave_if_idle, [sweep])
            site.expiry.daemon = True
            site.expiry.start()


def _leave_if_idle(sweep: str) -> None:
    with _sites_lock:
        if sweep in _sites and not _sites[sweep].jobs:
            _leave(sweep)


def _leave(sweep: str) -> None:
    with _sites_lock:
        if site := _sites.pop(sweep, None):
            site.close()
