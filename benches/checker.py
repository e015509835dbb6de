"""Judges a run by where each robot is at each tick. It knows nothing of plans, precedences or the server."""

from collections import deque

Cell = tuple[int, int]

# Ticks in which no robot moves, beyond a dwell. Delays alone never last so long.
DEADLOCK = 200


class Fault(Exception):
    pass


class Checker:
    def __init__(self, free: set[Cell], starts: dict[str, Cell], dwell: int = 0) -> None:
        self.free, self.cells, self.dwell = free, starts, dwell
        # For each robot, the stops that are left of each of its tasks.
        self.owed: dict[str, deque[deque[Cell]]] = {robot: deque() for robot in starts}
        # Ticks in a row that each robot has been at its next stop.
        self.held = dict.fromkeys(starts, 0)
        self.tick = self.last_move = self.last_stop = self.moves = self.served = 0

    def expect(self, robot: str, *stops: Cell) -> None:
        """The task is served once the robot has been at each stop in turn for dwell + 1 ticks."""
        self.owed[robot].append(deque(stops))

    def see(self, cells: dict[str, Cell]) -> None:
        """Takes the next tick, and raises Fault if anything is wrong."""
        self.tick += 1
        if cells.keys() != self.cells.keys():
            raise self.fault("illegal move", "the robots are not those that started")
        self.check_places(cells)
        self.check_moves(cells)
        self.cells = cells
        self.count_stops()
        self.check_progress()

    def fault(self, kind: str, what: str) -> Fault:
        return Fault(f"{kind} at tick {self.tick}: {what}")

    def check_places(self, cells: dict[str, Cell]) -> None:
        holders: dict[Cell, str] = {}
        for robot, cell in cells.items():
            if holders.setdefault(cell, robot) != robot:
                raise self.fault("collision", f"{holders[cell]} and {robot} are both at {cell}")

    def check_moves(self, cells: dict[str, Cell]) -> None:
        movers: dict[tuple[Cell, Cell], str] = {}
        for robot, cell in cells.items():
            before = self.cells[robot]
            if cell == before:
                continue
            if cell not in self.free or abs(cell[0] - before[0]) + abs(cell[1] - before[1]) > 1:
                raise self.fault("illegal move", f"{robot} goes from {before} to {cell}")
            if (cell, before) in movers:
                raise self.fault("collision", f"{movers[cell, before]} and {robot} swap {cell} and {before}")
            movers[before, cell] = robot
            self.last_move = self.tick
        self.moves += len(movers)

    def count_stops(self) -> None:
        for robot, tasks in self.owed.items():
            self.held[robot] = self.held[robot] + 1 if tasks and tasks[0][0] == self.cells[robot] else 0
            if self.held[robot] > self.dwell:
                self.held[robot], self.last_stop = 0, self.tick
                tasks[0].popleft()
                if not tasks[0]:
                    tasks.popleft()
                    self.served += 1

    def check_progress(self) -> None:
        if not any(self.owed.values()):
            self.last_move = self.last_stop = self.tick
        elif self.tick - self.last_move > DEADLOCK + self.dwell:
            raise self.fault("deadlock", f"no robot has moved since tick {self.last_move}")
        # Time enough to drive over every cell twice.
        elif self.tick - self.last_stop > DEADLOCK + self.dwell + 2 * len(self.free):
            raise self.fault("livelock", f"no stop has been made since tick {self.last_stop}")
