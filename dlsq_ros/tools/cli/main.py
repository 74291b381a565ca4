"""Parses the command line, and turns errors into one message and an exit status."""

import argparse
import os
import sys
from importlib import import_module

from dlsq_ros.estimation.core.errors import DlsqError
from dlsq_ros.ros.process import VERSION, complain, limit_threads

COMMANDS = {
    "init": "list the signals in a bag, a CSV file or the live graph, and draft a scenario",
    "check": "check a scenario, and say how it will be solved",
    "simulate": "run a scenario with no ROS, on a bag, CSV files or emulated sensors",
    "run": "run a scenario live, on ROS 2 nodes",
    "report": "turn a recorded run into one HTML page",
    "calibrate": "fit each sensor's row, offset and sigma to a few known loads",
    "identify": "find the steady value and the oscillations in a CSV file or a bag",
    "params": "print the ROS params file of a scenario's agents",
    "figures": "redraw the paper's four result figures",
}


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="dlsq",
        description="Turns shaky sensors into one least-squares answer with an error bar.",
        epilog="With your own sensors, begin with `dlsq init`. For a demonstration, try "
        "`dlsq simulate checkweigher`. Exit status: 0 done, 1 the run failed, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"dlsq {VERSION}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, purpose in COMMANDS.items():
        module = import_module(f"{__package__}.{name}")
        description = f"{purpose[0].upper()}{purpose[1:]}."
        subparser = commands.add_parser(name, help=purpose, description=description)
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
