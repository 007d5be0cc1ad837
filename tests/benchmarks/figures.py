"""CPU time to lay out figures. Run with `python -m tests.benchmarks.figures`."""

import random
import time

import gmcp
from gmcp.api.draw import draw, scenario_result
from gmcp.figure.layout.clearance import boxes_of
from tests.figure.graphs import graph, holm
from tests.support import EXAMPLES, YUAN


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
        "Holm, 8 hypotheses": gmcp.loads(holm(8)),
        "8 nodes, 56 unequal shares": tangle(8, 7),
        "60 nodes, 60 random arrows": tangle(60, 1),
        "the 21 graphs of rejecting 20 tangled nodes": gmcp.run(
            twenty, dict.fromkeys(twenty.hypotheses, 1e-30)
        ),
    }
    for name, subject in subjects.items():
        boxes_of.cache_clear()
        start = time.process_time()
        draw(subject)
        print(f"| {name} | {time.process_time() - start:.2f} |", flush=True)


if __name__ == "__main__":
    main()
