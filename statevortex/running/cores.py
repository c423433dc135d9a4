"""Independent runs on every core, or on every accelerator."""

import os
import queue
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent import futures
from typing import Any

import jax

_worker = threading.local()


def workers() -> list[Any]:
    """The device of each worker. A step is too small to share among cores, so each core takes its own run."""
    devices = jax.local_devices()
    if devices[0].platform != "cpu" or len(devices) > 1:
        return devices
    return devices * (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )


def stop_if_cancelled() -> None:
    """In a worker of `in_parallel`, give up once no one waits for the result."""
    if hasattr(_worker, "cancelled") and _worker.cancelled.is_set():
        raise futures.CancelledError


def in_parallel(function: Callable, items: Sequence) -> Generator[Any, None, None]:
    """`function` of each item, in order. Threads serve, because compiled code frees Python's lock."""
    if len(items) == 1:
        yield function(items[0])
        return
    idle: queue.SimpleQueue = queue.SimpleQueue()
    for device in workers():
        idle.put(device)

    cancelled = threading.Event()

    def compute(item: Any) -> Any:
        device, _worker.cancelled = idle.get(), cancelled
        try:
            with jax.default_device(device):
                return function(item)
        finally:
            idle.put(device)

    pool = futures.ThreadPoolExecutor(idle.qsize())
    try:
        yield from pool.map(compute, items)
    finally:
        cancelled.set()
        pool.shutdown(wait=False, cancel_futures=True)
