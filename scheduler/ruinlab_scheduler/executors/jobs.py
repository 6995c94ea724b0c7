"""Keeps a cluster's jobs running.

Dask submits each job once. It forgets one that ends, keeps waiting for one that never brings a
worker, and only logs a refusal by the batch system.
"""

import asyncio
import getpass
import re
import subprocess
import time
from typing import TYPE_CHECKING

from ..model.errors import RunError
from .dask_internals import in_event_loop, submit_missing_jobs
from .interface import Note

if TYPE_CHECKING:
    from distributed import SpecCluster

_TICK_SECONDS = 0.25
_LONGEST_PAUSE = 60.0
_MOST_FRUITLESS_ROUNDS = 2
_FORGOTTEN = "no longer listed"
_ENDED = "BOOT_FAIL,CANCELLED,COMPLETED,DEADLINE,FAILED,NODE_FAIL,OUT_OF_MEMORY,PREEMPTED,TIMEOUT"


class Jobs:
    """Works in the event loop of a `SpecCluster`, whose `workers` are the jobs by name."""

    def __init__(
        self, cluster: "SpecCluster", scale: int | None, adapt: dict[str, int] | None, note: Note
    ) -> None:
        import dask
        from dask.utils import parse_timedelta

        self._cluster, self._note = cluster, note
        # A little longer than Dask's own wait, after which it would cancel the replacement.
        self._grace = parse_timedelta(dask.config.get("distributed.deploy.lost-worker-timeout")) + 2
        self._last_seen: dict[object, float] = {}
        self._fruitless = 0
        self._noted = False
        self._began = self._next_inquiry = self._next_submission = time.monotonic()
        self._stopped = False
        self._keeping = in_event_loop(cluster, self._keep(scale, adapt))

    def are_expected(self) -> bool:
        if self._keeping.done():
            raise RunError(str(self._keeping.exception()))
        return True

    def stop(self) -> None:
        """Lets a submission finish, since a job without its ID could not be cancelled."""
        self._stopped = True
        self._keeping.exception()

    async def _keep(self, scale: int | None, adapt: dict[str, int] | None) -> None:
        await self._submit(max(adapt["minimum"], 1) if adapt else scale)
        if adapt:
            self._cluster.adapt(minimum=adapt["minimum"], maximum=adapt["maximum"])
        while not self._stopped:
            await asyncio.sleep(_TICK_SECONDS)
            await self._drop_lost()
            await self._drop_fruitless()
            if time.monotonic() >= self._next_submission:
                await self._submit()

    async def _submit(self, scale: int | None = None) -> None:
        """Submits the jobs that are missing. A refusal is borne while other jobs stand."""
        cluster = self._cluster
        for name in [name for name, job in cluster.workers.items() if job.status.name == "created"]:
            del cluster.workers[name]  # it was refused while the cluster adapted
        # Asked for before scaling, so that a refusal is raised here and not merely logged.
        submitting = submit_missing_jobs(cluster)
        if scale:
            cluster.scale(scale)
        try:
            await submitting
        except Exception as error:
            for name, job in list(cluster.workers.items()):
                if job.status.name != "running":
                    del cluster.workers[name]
            self._next_submission = time.monotonic() + _LONGEST_PAUSE
            trouble = f"a job cannot be submitted: {' '.join(str(error).split())}"
            if not cluster.workers:
                raise RunError(f"{trouble}\nCheck the cluster's options.") from None
            if not self._noted:
                self._noted = True
                self._note(f"Going on with fewer workers, since {trouble}")

    async def _drop_lost(self) -> None:
        """A job's workers bear its name, with a number added if there are several."""
        names = {str(each["name"]) for each in self._cluster.scheduler_info["workers"].values()}
        present, now = names | {name.rpartition("-")[0] for name in names}, time.monotonic()
        jobs = dict(self._cluster.workers)
        seen = {job: self._last_seen[job] for job in jobs.values() if job in self._last_seen}
        self._last_seen = seen | {job: now for name, job in jobs.items() if str(name) in present}
        if self._last_seen.keys() - seen.keys():
            self._fruitless = 0
        await self._drop([job for job, when in self._last_seen.items() if now - when > self._grace])

    async def _drop_fruitless(self) -> None:
        """Only Slurm is asked whether a job has ended without bringing a worker."""
        awaited = {
            job.job_id: job
            for job in self._cluster.workers.values()
            if job not in self._last_seen and _is_listed_by_squeue(job)
        }
        if not awaited or (now := time.monotonic()) < self._next_inquiry:
            return
        self._next_inquiry = now + min(2 + (now - self._began) / 10, _LONGEST_PAUSE)
        if (listed := await asyncio.to_thread(_slurm_jobs)) is None:
            return
        states = {number: listed.get(number, _FORGOTTEN) for number in awaited}
        ended = [n for n, state in states.items() if state in (*_ENDED.split(","), _FORGOTTEN)]
        await self._drop([awaited[number] for number in ended])
        self._fruitless += len(ended)
        most = _MOST_FRUITLESS_ROUNDS * len(self._cluster.worker_spec)
        if ended and self._fruitless >= most and not self._last_seen:
            raise RunError(
                f"jobs end before their workers join {self._cluster.scheduler_address}; the last "
                f"was {ended[-1]} ({states[ended[-1]]}). Its log says why. Nodes need this "
                "Python at the same path, and an `interface` on which they reach the driver."
            )

    async def _drop(self, jobs: list[object]) -> None:
        names = [name for name, job in self._cluster.workers.items() if job in jobs]
        await asyncio.gather(*[self._cluster.workers.pop(name).close() for name in names])


def _is_listed_by_squeue(job: object) -> bool:
    """A job that is sent to another of a site's clusters is not."""
    elsewhere = re.search(r"\s(-M|--cluster)", getattr(job, "job_header", None) or "")
    submitted = getattr(job, "submit_command", "") == "sbatch" and getattr(job, "job_id", None)
    return bool(submitted and not elsewhere)


def _slurm_jobs() -> dict[str, str] | None:
    """The state of each of this user's jobs, if Slurm says. It soon forgets those that ended."""
    command = ["squeue", "--all", "--noheader", "--format=%i %T", "--states=all"]
    try:
        listing = subprocess.check_output(
            [*command, f"--user={getpass.getuser()}"],
            text=True,
            stderr=subprocess.DEVNULL,
            timeout=_LONGEST_PAUSE,
        )
    except (OSError, KeyError, subprocess.SubprocessError):
        return None
    return dict(line.partition(" ")[::2] for line in listing.splitlines())
