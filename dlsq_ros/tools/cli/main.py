"""Parses the command line, and turns errors into one message and an exit status."""

import argparse
import os
import sys
from importlib import import_module

from dlsq_ros.estimation.core.errors import DlsqError
from dlsq_ros.ros.process import VERSION, complain, limit_threads

COMMANDS = {
    "run": "run a scenario live, on ROS 2 nodes",
    "simulate": "run a scenario on a virtual clock, with no ROS",
    "check": "validate a scenario and say how it will behave",
    "calibrate": "fit each sensor's row, offset and sigma to a few known loads",
    "identify": "find the level and the tones in a CSV or a bag",
    "report": "turn a recorded run into one HTML page",
    "params": "print the ROS params file of a scenario's agents",
    "figures": "redraw the paper's four result figures",
}


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dlsq",
        description="Distributed least squares on sensor networks.",
        epilog="Exit status: 0 done, 1 the run failed, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"dlsq {VERSION}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        module = import_module(f"{__package__}.{name}")
        subparser = commands.add_parser(name, help=purpose, description=purpose.capitalize())
        module.add_arguments(subparser)
        subparser.set_defaults(execute=module.execute)
    return parser


def main(argv: list[str] | None = None) -> int:
    limit_threads()
    try:
        arguments = build_parser().parse_args(argv)
        status: int = arguments.execute(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return complain(DlsqError("interrupted"))
    except BrokenPipeError:  # the reader, perhaps `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        return complain(DlsqError(f"{error.filename or 'a file'}: {error.strerror or error}"))
    except MemoryError:
        return complain(DlsqError("out of memory; docs/reference.md says what the limits need"))
    except DlsqError as error:
        return complain(error)
    return status
