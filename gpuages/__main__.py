"""The `gpuages` command, and `python -m gpuages`."""

import gc
import os
import signal


def main() -> None:
    # Until the command line is loaded there is nothing to save, so Ctrl-C just ends the process.
    previous = signal.getsignal(signal.SIGINT)
    if previous is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda *_: os._exit(130))
    # Importing and compiling make millions of lasting objects, and collecting finds none to free.
    gc.set_threshold(200_000)
    from gpuages.cli import main as command_line

    command_line.main(sigint_handler=previous)


if __name__ == "__main__":
    main()
