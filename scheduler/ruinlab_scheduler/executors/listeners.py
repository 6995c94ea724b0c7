"""Keeps a cluster's listeners on loopback, unless the user has placed them."""

import inspect
from typing import Any

LOOPBACK = "127.0.0.1"
_ANY_PORT = f"{LOOPBACK}:0"


def on_loopback(factory: Any, options: dict[str, Any]) -> dict[str, Any]:
    """The options, with loopback for every listener that they do not place elsewhere."""
    accepted = inspect.signature(factory).parameters
    if "job_cls" in accepted:
        return _for_job_queue(factory, options)
    if "scheduler_options" in accepted:
        return options | {"scheduler_options": _for_scheduler(options)}
    defaults = {"dashboard_address": _ANY_PORT, "worker_dashboard_address": _ANY_PORT}
    if not _is_placed(options):
        defaults["host"] = LOOPBACK
    if options.get("processes") is False and not options.get("security"):
        defaults["protocol"] = "tcp://"  # the default for threads takes no host
    return {key: value for key, value in defaults.items() if key in accepted} | options


def _for_job_queue(factory: Any, options: dict[str, Any]) -> dict[str, Any]:
    """What a site or a user has set in Dask's configuration counts as an option."""
    import dask

    section = options.get("config_name") or getattr(factory.job_cls, "config_name", None)
    options = options | {
        key: dask.config.get(f"jobqueue.{section}.{key}", None)
        for key in ("interface", "scheduler_options", "worker_extra_args")
        if options.get(key) is None
    }
    arguments = list(options["worker_extra_args"] or [])
    given = " ".join(map(str, arguments))
    if "--dashboard-address" not in given:
        arguments += ["--dashboard-address", _ANY_PORT]
    scheduler = _for_scheduler(options)
    places_worker = any(flag in given for flag in ("--host", "--interface", "--listen-address"))
    if scheduler.get("host") == LOOPBACK and not (places_worker or options["interface"]):
        arguments += ["--host", LOOPBACK]
    return options | {"scheduler_options": scheduler, "worker_extra_args": arguments}


def _for_scheduler(options: dict[str, Any]) -> dict[str, Any]:
    given = dict(options.get("scheduler_options") or {})
    host = {} if _is_placed(options) or _is_placed(given) else {"host": LOOPBACK}
    return {"dashboard_address": _ANY_PORT} | given | host


def _is_placed(options: dict[str, Any]) -> bool:
    return bool(options.get("host") or options.get("interface"))
