"""Ctrl-C and SIGTERM as exceptions that never strike in the middle of bookkeeping."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from types import FrameType


class Terminated(SystemExit):
    """SIGTERM arrived. Uncaught, it ends the program with the status that the signal would."""

    def __init__(self) -> None:
        super().__init__(128 + signal.SIGTERM)


class Interrupts:
    def __init__(self) -> None:
        self._depth = 0
        self.pending: BaseException | None = None

    def __call__(self, number: int, frame: FrameType | None) -> None:
        self.pending = KeyboardInterrupt() if number == signal.SIGINT else Terminated()
        self.poll()

    def poll(self) -> None:
        """Raise what arrived. It stays pending, in case a finaliser swallowed it."""
        if self.pending is not None and self._depth == 0:
            raise self.pending

    @classmethod
    @contextlib.contextmanager
    def installed(cls) -> Iterator["Interrupts"]:
        """Take over the two signals, unless the program has handlers of its own."""
        defaults = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}
        if threading.current_thread() is not threading.main_thread():
            yield cls()
            return
        present = [each for each in map(signal.getsignal, defaults) if isinstance(each, cls)]
        handler = present[0] if present else cls()
        with contextlib.ExitStack() as stack:
            for number, default in defaults.items():
                if signal.getsignal(number) == default:
                    stack.callback(signal.signal, number, default)
                    signal.signal(number, handler)
            yield handler

    @contextlib.contextmanager
    def deferred(self) -> Iterator[None]:
        self._depth += 1
        try:
            yield
        finally:
            self._depth -= 1
        self.poll()
