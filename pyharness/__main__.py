import sys


def main() -> None:
    try:
        from pyharness.cli.main import main as command
        from pyharness.fmu import output_capture

        output_capture.own_standard_output()
        command()
    except KeyboardInterrupt:  # while it starts: a command that has begun sees to its own
        sys.exit(130)


if __name__ == "__main__":
    main()
