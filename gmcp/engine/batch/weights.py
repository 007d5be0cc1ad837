"""The graph update for many sets of rejections at once, in floating point.

It follows the exact graph, against which it is tested: a denominator is the sum of the remaining
shares, so nothing cancels, and a share that involves `eps` is kept as its leading term. Nodes
are removed in a fixed order, and sets that agree so far share the work.

Shares are held by [layer, source, destination, set]. The first layer has their sizes. With `eps`
a second has their orders in it, which are infinite for a share of 0.
"""

from bisect import bisect
from fractions import Fraction

import numpy as np

from gmcp.engine.batch.trials import Flags, Floats
from gmcp.model.exact import Exact, leading_term, total
from gmcp.model.strategy import Strategy

_ENTRIES_AT_ONCE = 500_000


class BulkGraph:
    def __init__(self, strategy: Strategy) -> None:
        nodes, index = strategy.nodes, {node.name: i for i, node in enumerate(strategy.nodes)}
        # A destination is a node and the first of its looks that may spend the part.
        rows: list[dict[tuple[int, int], Exact]] = [{} for _ in nodes]
        for edge in strategy.transitions:
            j = index[edge.target]
            missed = sum(look.analysis < edge.start for look in nodes[j].looks)
            rows[index[edge.source]][j, missed] = edge.share.value
        # The weights are updated like the shares of one more source.
        rows.append({(j, 0): node.weight.limit for j, node in enumerate(nodes)})
        places = sorted({place for row in rows for place in row})
        column = {place: i for i, place in enumerate(places)}
        self._own = [slice(column[j, 0], bisect(places, (j + 1,))) for j in index.values()]
        # For each look, the last of its node's destinations that it may spend.
        self._latest = [
            [bisect(places, (j, k)) - 1 for k in range(len(node.looks))]
            for j, node in enumerate(nodes)
        ]
        self._initial = _shares([{column[p]: x for p, x in r.items()} for r in rows], len(places))

    def weights(self, rejected: Flags) -> list[Floats]:
        """For each node, its weight by [look, set], where `rejected` is by [node, set]."""
        step = max(16, _ENTRIES_AT_ONCE // self._initial[0].size)
        starts = range(0, rejected.shape[1], step)
        parts = np.hstack([self._parts(rejected[:, start : start + step]) for start in starts])
        for own in self._own:
            for row in range(own.start + 1, own.stop):
                parts[row] += parts[row - 1]
        return [parts[latest] for latest in self._latest]

    def _parts(self, rejected: Flags) -> Floats:
        removed = np.flatnonzero(rejected.any(axis=1))
        shares = self._initial.take(np.append(removed, -1), axis=1)
        group = np.zeros(rejected.shape[1], np.intp)
        for node in removed:
            groups = shares.shape[3]
            group += groups * rejected[node]
            occurs = np.zeros(2 * groups, bool)
            occurs[group] = True
            kept = shares[:, 1:].take(np.flatnonzero(occurs[:groups]), axis=3)
            changed = shares.take(np.flatnonzero(occurs[groups:]), axis=3)
            _bypass_first(changed, self._own[node])
            shares = np.concatenate((kept, changed[:, 1:]), axis=3)
            group = (occurs.cumsum() - 1)[group]
        parts: Floats = shares[0, 0] * (shares[1:, 0] == 0).all(axis=0)
        return parts.take(group, axis=1)


def _shares(rows: list[dict[int, Exact]], nowhere: int) -> Floats:
    sizes = np.zeros((len(rows), nowhere + 1, 1))
    orders = np.full(sizes.shape, np.inf)
    for i, row in enumerate(rows):
        for j, value in {**row, nowhere: Fraction(1) - total(row.values())}.items():
            size, order = leading_term(value)
            if size:
                sizes[i, j, 0], orders[i, j, 0] = size.numerator / size.denominator, order
    return np.array([sizes, orders] if orders[sizes > 0].any() else [sizes])


def _bypass_first(shares: Floats, own: slice) -> None:
    """Reroute the other sources past the first, whose own destinations are `own`."""
    onward, sizes = shares[0, 0], shares[0, 1:]
    onward[own] = 0
    # Nodes that pass everything to each other leave nothing to pass on.
    onward[-1] += ~onward.any(axis=0)
    if len(shares) == 1:
        sizes += sizes[:, own].sum(axis=1, keepdims=True) * (onward / onward.sum(axis=0))
    else:
        onward_orders, orders = shares[1, 0], shares[1, 1:]
        onward_orders[own] = np.inf
        onward_orders[-1, np.isinf(onward_orders).all(axis=0)] = 0
        whole, lowest = _leading_sum(onward, onward_orders, axis=0)
        arriving, arriving_orders = _leading_sum(sizes[:, own], orders[:, own], axis=1)
        added = arriving * (onward / whole)
        added_orders = np.where(added > 0, arriving_orders + (onward_orders - lowest), np.inf)
        sizes[:] = sizes * (orders <= added_orders) + added * (added_orders <= orders)
        np.minimum(orders, added_orders, out=orders)
        orders[:, own] = np.inf
    sizes[:, own] = 0


def _leading_sum(sizes: Floats, orders: Floats, axis: int) -> tuple[Floats, Floats]:
    lowest = orders.min(axis=axis, keepdims=True)
    return (sizes * (orders == lowest)).sum(axis=axis, keepdims=True), lowest
