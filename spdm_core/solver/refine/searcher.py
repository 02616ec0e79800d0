"""One thread's search for better plans: short annealing runs, again and again."""

import time

import numpy as np

from spdm_core.routing.router import Routes
from spdm_core.runtime.clock import Clock
from spdm_core.solver.refine.board import Board
from spdm_core.solver.refine.moves import Town, anneal

# Each run starts at a temperature between these powers of ten of a typical repair's worth.
_HEAT = -2.5, -0.5


class Searcher:
    """Starts by turns from the best plan and from the relaxation's latest routes."""

    def __init__(self, board: Board, random: np.random.Generator) -> None:
        self._board, self._random = board, random
        self._tree = board.reduced.router.new_tree()
        self._roads = board.reduced.roads._replace(counts=board.reduced.counts.copy())

    def search(self, clock: Clock) -> None:
        """Anneal until the board is done."""
        moves = 2 * len(self._board.reduced.trip_ids)
        while not self._board.done:
            began = time.perf_counter()
            routes = self.anneal_once(moves)
            moves_per_second = moves / (time.perf_counter() - began)
            self._board.try_routes(routes)
            # Runs lengthen as time passes, and the last still ends before the limit.
            seconds = min(0.1 * clock.elapsed, 0.5 * clock.remaining)
            moves = max(50, min(2 * moves, int(seconds * moves_per_second)))

    def anneal_once(self, moves: int) -> Routes:
        board, reduced, random = self._board, self._board.reduced, self._random
        best = board.run.best
        town = Town(reduced.graph, self._roads, board.paths.trips, reduced.penalty, reduced.budget)
        typical_repair = board.price * reduced.budget / max(1, int(np.count_nonzero(best.levels)))
        heat = typical_repair * 10 ** random.uniform(*_HEAT)
        start = board.hints if random.random() < 0.5 else best.routes
        seed = int(random.integers(2**31))
        return anneal(
            town, start, board.hints, board.price, heat, moves, seed, self._tree, board.halt
        )
