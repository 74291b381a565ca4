"""A live run: a table that stays in place on a terminal, and plain lines elsewhere."""

import sys
import time

from rich.console import Console, RenderableType
from rich.live import Live
from rich.text import Text

from dlsq_ros.estimation.items.item import Item
from dlsq_ros.formats.wording import item_line
from dlsq_ros.scenario.model import Scenario

from ..process import printable
from . import display
from .narrator import Narrator
from .outcome import Outcome
from .start_up import StartUp


class RunConsole:
    def __init__(self, scenario: Scenario) -> None:
        print(display.introduction(scenario), flush=True)
        self._began_at = time.monotonic()
        self._unknowns = scenario.unknown_names()
        self._epoch = time.time()
        self._last_item: Item | None = None
        self._narrator = Narrator(follows_the_answer=not scenario.roles()[0].items)
        self._start_up = StartUp()
        self._live: Live | None = None
        if sys.stdout.isatty():
            self._live = Live(console=Console(), auto_refresh=False, transient=True)
            self._live.start()

    def show(self, outcome: Outcome) -> None:
        seconds = time.monotonic() - self._began_at
        self._say_new(outcome.items)
        if self._live:
            self._live.update(self._picture(outcome, seconds), refresh=True)
        elif lines := self._narrator.lines(outcome, seconds):
            print(*lines, sep="\n", flush=True)

    def say(self, line: str) -> None:
        """Above the table, if there is one."""
        if self._live:
            self._live.console.print(Text(printable(line)))
        else:
            print(printable(line), flush=True)

    def close(self) -> None:
        if self._live:
            self._live.stop()

    def _say_new(self, items: tuple[Item, ...]) -> None:
        first = items.index(self._last_item) + 1 if self._last_item in items else 0
        for item in items[first:]:
            began = self._epoch if item.end > self._epoch else 0.0  # or else it is simulated time
            self.say(item_line(item, self._unknowns, began))
            self._last_item = item

    def _picture(self, outcome: Outcome, seconds: float) -> RenderableType:
        if waiting := self._start_up.line(outcome, seconds):
            return Text(waiting)
        return display.table(outcome, f"{seconds:.0f} s: {display.headline(outcome)}")
