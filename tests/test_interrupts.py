"""A signal never leaves one of the compiler's locks taken."""

import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from llvmlite.binding import ffi
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from mdao_farm.core.interrupts import interruptible


class Signaller(event.Listener):
    """Sends one signal at the worst moment."""

    def __init__(self, moment):
        self.moments = [moment]

    def notify(self, happening):
        if happening.status in self.moments:
            self.moments.clear()
            signal.raise_signal(signal.SIGTERM)

    on_start = on_end = notify


def is_free(lock):
    return lock.acquire(blocking=False) and not lock.release()


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("moment", event.EventStatus)
@pytest.mark.parametrize(
    ("kind", "lock"), [("numba:llvm_lock", ffi.lib._lock), ("numba:compiler_lock", global_compiler_lock)]
)
def test_the_interrupt_waits_until_a_lock_is_taken_or_freed(kind, lock, moment):
    with pytest.raises(KeyboardInterrupt), interruptible(), event.install_listener(kind, Signaller(moment)):
        with lock:
            pass
        for _ in range(1000):
            time.sleep(0.01)
    with ThreadPoolExecutor(1) as another:
        assert another.submit(is_free, lock._lock).result()
