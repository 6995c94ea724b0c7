"""Keeps a cluster's listeners on loopback, unless the user has placed them."""

import inspect
from collections.abc import Callable

LOOPBACK = "127.0.0.1"
_ANY_PORT = f"{LOOPBACK}:0"

Options = dict[str, object]


def is_over_ssh(factory: Callable[..., object]) -> bool:
    return {"hosts", "connect_options"} <= inspect.signature(factory).parameters.keys()


def on_loopback(factory: Callable[..., object], options: Options) -> Options:
    """The options, with loopback for every listener that they do not place elsewhere."""
    accepted = inspect.signature(factory).parameters
    if "job_cls" in accepted:
        return _for_job_queue(factory, options)
    if is_over_ssh(factory):
        return _for_ssh(options)
    if "scheduler_options" in accepted:
        return options | {"scheduler_options": _for_scheduler(options)}
    defaults: Options = {"dashboard_address": _ANY_PORT, "worker_dashboard_address": _ANY_PORT}
    if not _is_placed(options):
        defaults["host"] = LOOPBACK
    if options.get("processes") is False and not options.get("security"):
        defaults["protocol"] = "tcp://"  # the default for threads takes no host
    return {key: value for key, value in defaults.items() if key in accepted} | options


def _for_job_queue(factory: Callable[..., object], options: Options) -> Options:
    """What a site or a user has set in Dask's configuration counts as an option."""
    import dask

    job_class = getattr(factory, "job_cls", None)
    section = options.get("config_name") or getattr(job_class, "config_name", None)
    options = options | {
        key: dask.config.get(f"jobqueue.{section}.{key}", None)
        for key in ("interface", "scheduler_options", "worker_extra_args")
        if options.get(key) is None
    }
    arguments = _listed(options, "worker_extra_args")
    given = " ".join(map(str, arguments))
    if "--dashboard-address" not in given:
        arguments += ["--dashboard-address", _ANY_PORT]
    scheduler = _for_scheduler(options)
    places_worker = any(flag in given for flag in ("--host", "--interface", "--listen-address"))
    if scheduler.get("host") == LOOPBACK and not (places_worker or options["interface"]):
        arguments += ["--host", LOOPBACK]
    return options | {"scheduler_options": scheduler, "worker_extra_args": arguments}


def _for_ssh(options: Options) -> Options:
    """The scheduler listens on the first of the hosts. If that is loopback, so do the workers."""
    hosts = _listed(options, "hosts")
    if len(hosts) < 2:
        raise ValueError("`hosts` must list the scheduler's host, and then those of the workers")
    both: Options = {"dashboard_address": _ANY_PORT}
    if options.get("interface"):
        both["interface"] = options["interface"]
    # sshd ends no command when its client is killed, so the cluster must end by itself.
    scheduler = both | {"port": 0, "idle_timeout": "1h"} | _nested(options, "scheduler_options")
    workers = both | _nested(options, "worker_options")
    if not _is_placed(scheduler):
        scheduler["host"] = hosts[0]
    if scheduler.get("host") in (LOOPBACK, "localhost") and not _is_placed(workers):
        workers["host"] = LOOPBACK
    others = {key: value for key, value in options.items() if key != "interface"}
    return others | {"scheduler_options": scheduler, "worker_options": workers}


def _for_scheduler(options: Options) -> Options:
    given = _nested(options, "scheduler_options")
    host = {} if _is_placed(options) or _is_placed(given) else {"host": LOOPBACK}
    return {"dashboard_address": _ANY_PORT} | given | host


def _is_placed(options: Options) -> bool:
    return bool(options.get("host") or options.get("interface"))


def _nested(options: Options, key: str) -> Options:
    if not isinstance(value := options.get(key) or {}, dict):
        raise TypeError(f"`{key}` must be a mapping")
    return dict(value)


def _listed(options: Options, key: str) -> list[object]:
    if not isinstance(value := options.get(key) or [], list | tuple):
        raise TypeError(f"`{key}` must be a list")
    return list(value)
