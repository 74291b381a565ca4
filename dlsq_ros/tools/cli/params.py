"""`dlsq params`."""

import argparse

from dlsq_ros.ros.deployment.plan import Request, plan, split_names
from dlsq_ros.scenario.parameters.file import params_text

from . import common


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_scenario(parser)
    parser.add_argument(
        "--agents", type=split_names, default=(), metavar="A,B", help="print only these agents"
    )


def execute(arguments: argparse.Namespace) -> int:
    planned = plan(
        common.scenario_of(arguments),
        Request(agents=arguments.agents, monitor=False, starts_now=False),
    )
    common.warn(planned.warnings)
    nodes = [node for process in planned.processes for node in process.nodes]
    print(params_text({one.name: one.parameters for one in nodes}), end="")
    return 0
