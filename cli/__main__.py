"""The start of the `truncopt` command."""

import gc
import sys

from .signals import terminations_as_interrupts


def main() -> None:
    gc.disable()  # imports make no garbage, and collecting during them slows a short query
    try:
        with terminations_as_interrupts():
            from .app import run

            run()
    except KeyboardInterrupt:  # Ctrl-C came before a command was there to handle it
        sys.exit(130)


if __name__ == "__main__":
    main()
