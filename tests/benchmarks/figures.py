"""CPU time to lay out figures. Run with `python -m tests.benchmarks.figures`."""

import random
import time

import gmcp
from gmcp.api.draw import draw, scenario_result
from gmcp.figure.layout.clearance import boxes_of
from gmcp.figure.layout.geometry import _routings
from gmcp.figure.layout.grid import _found
from tests.figure.graphs import graph, holm
from tests.support import EXAMPLES, YUAN

# Two chains with crosslinks, whose names spell out no table, so that places must be searched for.
IRREGULAR = graph(
    ["1/2", "1/2"] + [0] * 10,
    "1>2:1/2 1>3:1/2 2>1:1/2 2>4:1/2 3>5:1/2 3>7:1/2 4>6:1/2 4>8:1/2 5>9:1 6>10:1 7>9:1/2 7>11:1/2 "
    "8>10:1/2 8>12:1/2 9>11:1 10>12:1 11>2:1 12>1:1",
)


def forget_layouts():
    for remembered in (boxes_of, _found, _routings):
        remembered.cache_clear()


def tangle(nodes, degree):
    """Unequal shares from each node to some others, chosen at random."""
    rng, edges = random.Random(1), []
    for i in range(1, nodes + 1):
        targets = rng.sample([j for j in range(1, nodes + 1) if j != i], degree)
        parts = {j: rng.randint(1, 9) for j in targets}
        edges += [f"{i}>{j}:{part}/{sum(parts.values())}" for j, part in parts.items()]
    return gmcp.loads(graph(["1/2", "1/2"] + [0] * (nodes - 2), " ".join(edges)))


def main():
    twelve, twenty = gmcp.load(EXAMPLES / "three_doses_four_endpoints.gmcp"), tangle(20, 2)
    subjects = {
        "efficacy_safety": gmcp.load(YUAN),
        "three_doses_four_endpoints": twelve,
        "the 7 graphs of its scenario": scenario_result(twelve, twelve.scenarios[0].name),
        "12 irregular nodes, 18 arrows": gmcp.loads(IRREGULAR),
        "12 nodes, 24 random arrows": tangle(12, 2),
        "Holm, 8 hypotheses": gmcp.loads(holm(8)),
        "8 nodes, 56 unequal shares": tangle(8, 7),
        "60 nodes, 60 random arrows": tangle(60, 1),
        "the 21 graphs of rejecting 20 tangled nodes": gmcp.run(
            twenty, dict.fromkeys(twenty.hypotheses, 1e-30)
        ),
    }
    for name, subject in subjects.items():
        forget_layouts()
        start = time.process_time()
        draw(subject)
        print(f"| {name} | {time.process_time() - start:.2f} |", flush=True)


if __name__ == "__main__":
    main()
