"""Shares the points of a sweep among processes, each taking the next one as it comes free.

The first process deals the points, and solves its share too: it answers the others between the steps of its solver.
An assistant says `None` when it is ready, is sent the grid and then point numbers, and answers each with an outcome.
The dealer's last word is `None`, and an assistant's is an exception: `_Dismissed`, or whatever stopped it.
"""

import signal
import time
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress

from catwave.studies.sweep.grid import Grid, Outcome
from catwave.studies.sweep.links import Link, parent_link

_PAUSE = 0.002  # seconds between two looks for messages


class _Dismissed(Exception):
    pass


class Dealer:
    """`keep` is given each outcome. `meanwhile` is called often, and may raise to stop the work."""

    def __init__(self, grid: Grid, keep: Callable[[Outcome], None], meanwhile: Callable[[], None]) -> None:
        self._grid, self._keep, self._meanwhile = grid, keep, meanwhile
        self._hands: dict[Link, deque[int]] = {}
        self._ready: set[Link] = set()
        self._pending: deque[int] = deque()
        self._due = 0.0

    def take_on(self, assistants: Iterable[Link]) -> None:
        self._hands |= {link: deque() for link in assistants}

    def work_through(self, points: Iterable[int]) -> None:
        self._pending.extend(points)
        while self._pending or any(self._hands.values()):
            if self._pending:
                point = self._pending.popleft()
                self._serve()
                self._keep(self._grid.solve(point, self._serve_if_due))
            else:
                time.sleep(_PAUSE)
                self._serve()

    def dismiss(self) -> None:
        """Call off the assistants, and wait for their last words."""
        for link in self._hands:
            link.send(None)
        for link in self._hands:
            while not isinstance(link.recv(), BaseException):
                pass

    def _serve_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self._serve()

    def _serve(self) -> None:
        self._meanwhile()
        for link in list(self._hands):
            try:
                self._attend(link)
            except (EOFError, ConnectionError):
                if hand := self._hands.pop(link):
                    self._keep(Outcome(hand.popleft(), failure="its process was killed, or crashed."))
                    self._pending.extendleft(hand)
        self._due = time.monotonic() + _PAUSE

    def _attend(self, link: Link) -> None:
        hand = self._hands[link]
        while link.poll():
            match link.recv():
                case None:
                    link.send(self._grid)
                    self._ready.add(link)
                case Outcome() as outcome:
                    hand.popleft()
                    self._keep(outcome)
                case error:
                    del self._hands[link]
                    link.send(None)
                    raise error
        # A point in reserve spares an assistant the wait for our next step. Near the end it would idle the others.
        size = 2 if len(self._pending) > 2 * len(self._hands) else 1
        while link in self._ready and self._pending and len(hand) < size:
            link.send(self._pending[0])
            hand.append(self._pending.popleft())


def assist(link: Link, meanwhile: Callable[[], None]) -> None:
    """Solve the points that the dealer sends, until it says stop."""
    inbox: deque[Grid | int] = deque()

    def listen() -> None:
        meanwhile()
        while link.poll():
            if (message := link.recv()) is None:
                raise _Dismissed
            inbox.append(message)

    link.send(None)
    try:
        while True:
            listen()
            match inbox.popleft() if inbox else None:
                case Grid() as received:
                    grid = received
                case int(point):
                    link.send(grid.solve(point, listen))
                case _:
                    time.sleep(_PAUSE)
    except BaseException as error:
        link.send(error)
        while not isinstance(error, _Dismissed) and link.recv() is not None:
            pass


def assist_parent() -> None:
    """The life of a child process, which ends with its parent's."""
    signal.signal(signal.SIGPIPE, signal.SIG_IGN)  # PETSc would report either signal as a crash.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    with suppress(EOFError, ConnectionError):
        assist(parent_link(), lambda: None)
