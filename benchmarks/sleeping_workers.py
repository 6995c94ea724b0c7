"""Real Dask workers on one event loop, whose calls take a set time and no core.

Usage: python -m benchmarks.sleeping_workers ADDRESS COUNT. Each task is really done, in this
process, and its answer is then held back. A thread for each worker would swamp the machine.
"""

import asyncio
import pickle
import sys
from concurrent.futures import Executor, Future

import dask
from distributed import Worker

from ruinlab_core.machine import cpu_level
from ruinlab_scheduler.worker import supervisor
from ruinlab_scheduler.worker.beacon import open_beacon
from ruinlab_scheduler.worker.performing import perform

CALL_SECONDS = 0.1
LIFE_SECONDS = 400
# Workers on machines of their own would not share one core for watching themselves.
QUIET = {
    "distributed.admin.tick.interval": "1h",
    "distributed.admin.tick.cycle": "1h",
    "distributed.admin.system-monitor.interval": "1h",
    "distributed.worker.profile.enabled": False,
    "distributed.worker.http.routes": [],
}
durations = []


def relay(run, request, *_):
    task, _ = pickle.loads(request)
    outcome = perform(task, open_beacon())
    outcome.progress = [(calls, calls * CALL_SECONDS) for calls, _ in outcome.progress]
    durations.append(sum(seconds for _, seconds in outcome.progress))
    return "", "sleeper", cpu_level(), memoryview(pickle.dumps(outcome))


class Delaying(Executor):
    def submit(self, function, *arguments):
        future, report = Future(), function(*arguments)
        seconds = durations.pop() if durations else 0
        report["stop"] += seconds
        asyncio.get_running_loop().call_later(
            seconds, lambda: future.cancelled() or future.set_result(report)
        )
        return future


async def serve(address, count):
    where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    workers = [
        await Worker(address, nthreads=1, executor=Delaying(), memory_limit=0, **where)
        for _ in range(count)
    ]
    print(len(workers), flush=True)
    await asyncio.sleep(LIFE_SECONDS)


if __name__ == "__main__":
    supervisor.relay = relay
    with dask.config.set(QUIET):
        asyncio.run(serve(sys.argv[1], int(sys.argv[2])))
