import gc
import sys


def main() -> None:
    # Imports make many objects and little garbage, so the collector need not look as often.
    gc.set_threshold(20_000)
    try:
        from pyharness.cli.main import main as command
        from pyharness.fmu import output_capture

        output_capture.own_standard_output()
        command()
    except KeyboardInterrupt:  # while it starts: a command that has begun sees to its own
        sys.exit(130)


if __name__ == "__main__":
    main()
