"""The search for the best strategy. tests/benchmarks/optimum.py has the larger problems."""

import json
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import product
from pathlib import Path

import pytest
from scipy.optimize import brentq
from scipy.stats import norm

import gmcp
from gmcp.language.write.sizes import resized
from gmcp.language.write.variants import Variants
from gmcp.planning.blocks import Sampling
from gmcp.planning.simulate import setting_of, simulate
from gmcp.planning.sizing import resized_names
from tests.benchmarks.optimum import CASES, problem
from tests.support import EXAMPLES, YUAN, cli

QUICK = {"n": 2000, "effort": 0.15}
HEAD = "alpha 0.025 one-sided\n"
# With no arrows, each power is a formula of the weight.
SPLIT = f"""{HEAD}let w = 0.9  # on A
hypothesis A {{ weight w }}
hypothesis B {{ weight 1 - w }}
assume {{ A: power 95%; B: power 70% }}
assume turned {{ A: power 70%; B: power 95% }}
"""
SEQUENTIAL = f"""{HEAD}analyses IA, FA
let w = 0.8
let g = 1
let r = 1
hypothesis PFS {{ weight w; at IA }}
hypothesis OS {{ weight 1 - w; at IA (0.5), FA (1); spend hsd(g) }}
PFS -> OS from r
OS -> PFS
success "Early, or both" when PFS and OS
assume {{ PFS: power 90%; OS: power 80%; correlation PFS, OS = 0.4 }}
"""


def power(full, weight, factor=1):
    mean = (norm.isf(0.025) + norm.ppf(full)) * factor**0.5
    return norm.sf(norm.isf(0.025 * float(weight)) - mean)


def lets(optimum):
    return dict(optimum.strategy.parameters)


def arrows(strategy):
    return {(edge.source, edge.target): str(edge.share) for edge in strategy.transitions}


@pytest.mark.parametrize("case", CASES[:2], ids=lambda case: case["id"])
def test_the_smallest_reference_problems(case):
    strategy, arguments = problem(case)
    optimum = gmcp.optimise(strategy, **arguments, n=40_000, effort=0.6)
    values = arguments.pop("criterion")
    fresh = gmcp.simulate(gmcp.loads(optimum.strategy.source), **arguments, n=10**6, seed=99)
    reached = sum(v * fresh.power[h] for h, v in values.items()) / sum(values.values())
    assert reached >= case["best"] - 0.002
    for which, known in ("holm", case["holm"]), ("found", reached):
        assert optimum.values[which].value == pytest.approx(known, abs=0.002)
    shares = [n.weight for n in optimum.found.nodes] + [e.share for e in optimum.found.transitions]
    assert all(share.limit.denominator <= 20 for share in shares)


def test_two_sequential_parameters_agree_with_a_grid():
    strategy, arguments = gmcp.loads(SEQUENTIAL), {"criterion": "expected_rejections", "n": 8000}
    optimum = gmcp.optimise(strategy, free={"w": (0.1, 0.9), "g": (-4, 2)}, effort=0.3, **arguments)
    grid = gmcp.compare(strategy, {"w": "0.1:0.9:0.1", "g": "-4:2:2"}, **arguments)
    found = gmcp.simulate(optimum.strategy, n=8000).expected_rejections
    assert found >= grid.best.simulation.expected_rejections - 0.001
    assert lets(optimum)["g"] == grid.best.parameters["g"] == -4


@pytest.mark.parametrize("stages", [(1, 2), ("IA", "FA"), "IA,FA", "1:2", range(1, 3)])
def test_stages_by_number_or_name(stages):
    # All of a delayed part is spent at the end, which gives OS the most power.
    optimum = gmcp.optimise(gmcp.loads(SEQUENTIAL), "OS", {"r": stages}, n=2000)
    assert optimum.strategy.source == SEQUENTIAL.replace("r = 1", "r = 2")


def test_the_gain_and_the_profile_agree_with_the_formula():
    def exact(w):
        return (power(0.95, w) + 3 * power(0.7, 1 - w)) / 4

    optimum = gmcp.optimise(
        gmcp.loads(SPLIT), {"A": 1, "B": 3}, {"w": (0, 1)}, n=20_000, effort=0.15
    )
    w, gain = lets(optimum)["w"], optimum.gains["start"]
    assert exact(w) >= max(exact(k / 200) for k in range(1, 200)) - 0.002
    assert gain.value == pytest.approx(exact(w) - exact(0.9), abs=4 * gain.standard_error)
    assert optimum.strategy.source == SPLIT.replace("0.9 ", f"{float(w)} ")
    for x, change in optimum.profiles[0].gains.items():
        assert change == pytest.approx(exact(x) - exact(w), abs=0.01)


def test_the_average_and_the_worst_of_two_blocks():
    def weight(**arguments):
        free = {"w": "0.2:0.8:0.05"}
        return lets(gmcp.optimise(gmcp.loads(SPLIT), "all", free, n=8000, **arguments))["w"]

    assert weight(assume=["base", "turned"], worst=True) == pytest.approx(0.5, abs=0.05)
    assert weight(assume={"base": 9, "turned": 1}) < 0.45
    assert weight(assume={"base": 1, "turned": 9}) > 0.55


def test_a_floor_holds_and_binds():
    optimum = gmcp.optimise(gmcp.loads(SPLIT), "B", floors={"A": "90%"}, n=20_000, effort=0.3)
    assert 0.9 <= power(0.95, optimum.strategy.nodes[0].weight.limit) <= 0.912
    with pytest.raises(gmcp.GmcpError, match=r"meets every floor.*0\.9\d+ for A, below 99%"):
        gmcp.optimise(gmcp.loads(SPLIT), "B", floors={"A": 0.99}, **QUICK)


def test_the_higher_of_two_floors_holds():
    arguments = {"floors": {"A under base": 0.9, "A": 0.1}, "assume": {"turned": 1, "base": 0}}
    optimum = gmcp.optimise(gmcp.loads(SPLIT), "B", {"w": "0.1,0.7,0.9"}, n=2000, **arguments)
    assert power(0.95, 0.1) < 0.9 < power(0.95, 0.7) and lets(optimum)["w"] == Fraction(7, 10)


def test_values_between_two_good_ones_are_not_called_nearly_as_good():
    # To reject both, either fixed sequence is better than Holm's procedure.
    strategy = gmcp.loads(SPLIT + "A <-> B")
    optimum = gmcp.optimise(strategy, "all", {"w": "0,0.5,1"}, power=0.8, n=4000)
    assert ">0, 1<" in optimum._repr_html_()


@pytest.mark.parametrize(
    "text",
    [
        "hypothesis A { weight 1/2 - eps }\nhypothesis C { weight eps }",
        "analyses I, F\nhypothesis A { weight 1/2; at I (0.5), F (1); spend pocock\n"
        "futility at I when z < 1; binding futility }",
    ],
    ids=["eps", "binding"],
)
def test_the_answer_compiles(text):
    strategy = gmcp.loads(f"{HEAD}hypothesis B {{ weight 1/2 }}\n{text}")
    assert gmcp.optimise(strategy, "B", power=0.7, **QUICK).strategy.nodes[0].weight.limit >= 0.9


def test_an_arrow_goes_with_its_semicolon():
    text = HEAD + PAIR % ("", "")
    variants = Variants(gmcp.loads(text.replace("A <-> B", "A -> B; B -> A")))
    assert variants.written({("share", "A", "B"): 0}).source == text.replace("A <-> B", "B -> A")


def test_the_smallest_trial():
    def factor(w):
        return brentq(lambda f: power(0.95, w, f) * power(0.7, 1 - w, f) - 0.8, 0.5, 5)

    optimum = gmcp.optimise(gmcp.loads(SPLIT), "all", target=0.8, n=10_000, effort=0.15)
    smallest, best = optimum.smallest, min(factor(k / 50) for k in range(1, 50))
    written = optimum.strategy.assumptions[0].effect("B").values[0]
    assert written == pytest.approx(power(0.7, 1, smallest.factor), abs=0.0005)
    assert smallest.factor == pytest.approx(best, abs=4 * smallest.factor_error)
    assert smallest.start_factor == pytest.approx(factor(0.9), abs=4 * smallest.factor_error)


SIZED = f"""{HEAD}analyses IA, FA
let w = 0.5
hypothesis OS {{ weight w; at IA (100 events), FA (2 * 100 events); spend pocock }}  # kept
hypothesis R {{ weight 1 - w; at IA }}
hypothesis S
OS <-> R
"""
EFFECTS = """assume {
  accrual 900 patients over 12 months
  OS: hazard ratio 0.7, control median 12 months, 800 patients
  R, S: rates 45% vs 30%, higher is better, 150 per arm
}"""


@pytest.mark.parametrize(
    ("rest", "arguments", "grown"),
    [
        (EFFECTS, {}, "OS R S"),
        (EFFECTS, {"resize": ["OS", "R"]}, "OS R"),
        ("", {"power": 0.7}, "OS"),
    ],
)
def test_the_answer_has_the_smallest_sizes(rest, arguments, grown):
    start = gmcp.loads(SIZED + 'success "Both" when OS and R\n' + rest)
    optimum = gmcp.optimise(start, free="w=0.3,0.7", target=0.8, n=4000, **arguments)
    answer, sizes = gmcp.loads(optimum.strategy.source), optimum.smallest.sizes
    assert optimum.value == pytest.approx(0.8, abs=0.02) and "# kept" in answer.source
    assert answer.node("OS").looks[-1].information == sizes["OS"]
    assert 0 <= sizes["OS"] - 200 * optimum.smallest.factor < 1
    assert [name for name, size in sizes.items() if size] == grown.split()
    if rest:
        assert gmcp.simulate(answer, n=20_000).success["Both"] == pytest.approx(0.8, abs=0.02)
        stated = {effect.hypothesis: effect.size for effect in answer.assumptions[0].effects}
        assert stated == {"S": 300} | sizes and "800 patients" in answer.source
    else:
        assert f"OS {power(0.7, 1, optimum.smallest.factor):.2f}"[:-1] in optimum.notes[0]


@pytest.mark.parametrize("file", sorted(EXAMPLES.glob("*.gmcp")), ids=lambda file: file.stem)
def test_a_resized_text_is_the_trial_that_was_searched(file):
    strategy = gmcp.load(file)
    names = resized_names(strategy, ["OS"] if file.stem == "solar_1" else [])
    written = resized(strategy, names, 2)
    assert written.hypotheses == strategy.hypotheses
    for block in strategy.assumptions[:1]:
        planned = setting_of(strategy, block.name)
        grown = planned.generator.resized(dict.fromkeys(names, 2))
        searched = simulate(replace(planned, generator=grown), Sampling(300, 1))
        found = gmcp.simulate(written, assume=block.name, n=300)
        assert found.power == pytest.approx(searched.power, abs=0.011)


def test_sizes_that_cannot_change_are_refused_before_the_search():
    both = "every hypothesis { at final (200 events) }\n"
    with pytest.raises(gmcp.GmcpError, match="Line 7 states counts for A and B together"):
        gmcp.optimise(gmcp.loads(SPLIT + both), "all", target=0.8, resize="A", progress=pytest.fail)
    derived = both.replace("200", "d") + "let d = 2 * half; let half = 100\n"
    with pytest.raises(gmcp.GmcpError, match="half sets a size"):
        gmcp.optimise(gmcp.loads(SPLIT + derived), "all", "half=50:200", target=0.8)
    with pytest.raises(gmcp.GmcpError, match="grow together"):
        gmcp.optimise(gmcp.load(EXAMPLES / "two_in_one.gmcp"), "any", target=0.8, resize="OS")


@pytest.mark.parametrize(
    ("rule", "ratio"),
    [
        ("conditional power < 50% under hazard ratio 0.5", 0.4),
        ("conditional power < 50% under hazard ratio 0.7", 0.8),
        ("hazard ratio > 0.9", 0.8),
    ],
)
def test_bounds_that_move_with_the_size(rule, ratio):
    text = f"""{HEAD}analyses IA, FA; let g = 1
hypothesis H {{ weight 1; at IA (100 events), FA (200 events); spend hsd(g)
  measure hazard ratio; lower is better
  futility at IA when {rule} }}
assume {{ H: hazard ratio {ratio} }}"""
    optimum = gmcp.optimise(gmcp.loads(text), "H", "g=-4,1", target=0.9, n=4000)
    (level,) = gmcp.design(optimum.strategy).blocks[0].hypotheses["H"].levels
    assert sum(level.by_look) == pytest.approx(0.9, abs=0.015)


def test_rounded_counts_still_fit_together():
    strategy = gmcp.loads(f"""{HEAD}allocation 2:1
hypothesis A {{ weight 1/2; at final (99 patients) }}
hypothesis B {{ weight 1/4; at final (150 patients) }}
hypothesis F {{ weight 1/4; at final (249 patients) }}
test A, B, F with parametric
shared A, F at final (99 patients); shared B, F at final (150 patients)
shared A, B at final (0 patients)""")
    for factor in (0.613, 0.871, 1.237, 1.555):
        a, b, whole = (node.sizes[0] for node in resized(strategy, "ABF", factor).nodes)
        assert a + b == whole and a % 3 == b % 3 == 0 and 1 <= whole / (249 * factor) < 1.05


def test_a_plot_loses_no_result(tmp_path):
    strategy, plot = gmcp.loads(SPLIT), tmp_path / "flat.svg"
    search = partial(gmcp.optimise, strategy, "A", {"w": "0.1,0.5,1"}, n=100)
    compare = partial(gmcp.compare, strategy, {"w": "0.1,0.5"}, n=100)
    for work, (path, message) in product(
        (search, compare), [(tmp_path / "no" / "p.svg", "folder"), ("p.gif", "extension")]
    ):
        with pytest.raises(gmcp.GmcpError, match=message):
            work(plot=path, progress=pytest.fail)
    with pytest.raises(gmcp.GmcpError, match="already exists") as late:
        search(plot=plot, progress=lambda *_: plot.touch())
    assert lets(late.value.result)["w"] == 1
    with pytest.raises(gmcp.GmcpError, match="already exists"):
        search(plot=plot, progress=pytest.fail)
    assert compare(plot=plot, overwrite=True) == compare(plot=plot)


def test_a_plan_that_is_best_is_kept_unless_it_is_out_of_range():
    strategy = gmcp.loads(SPLIT.replace("0.9 ", "1/2 "))
    kept = gmcp.optimise(strategy, "all", power=0.8, **QUICK)
    assert kept.keep_plan and kept.strategy is strategy
    assert "Keep the plan" in kept._repr_html_()
    moved = gmcp.optimise(strategy, "all", {"w": (0.7, 0.9)}, power=0.8, **QUICK)
    assert not moved.keep_plan and lets(moved)["w"] == Fraction(7, 10)


def test_the_clinical_order_and_the_comments_are_kept():
    text = f"""{HEAD}# The primaries
hypothesis A {{ alpha 0.02 }}  # first
hypothesis B {{ alpha 0.004 }}
hypothesis C {{ requires A }}
hypothesis D
hypothesis E
A -> B, C  # shared
B -> A : 1 - eps
B -> D : eps
C -> D, E
"""
    strategy = gmcp.loads(text)
    found = gmcp.optimise(strategy, {"A": 1, "B": 9}, power=0.8, **QUICK).strategy
    weights = [node.weight.limit for node in found.nodes]
    assert weights[1] > 0.5 and sum(weights) == Fraction(24, 25) and not any(weights[2:])
    assert arrows(found).keys() <= arrows(strategy).keys() and ("A", "C") in arrows(found)
    for line in "# The primaries", "# first", "# shared", "{ requires A }", *text.split("\n")[-4:]:
        assert line in found.source


def test_candidates_are_what_their_text_compiles_to():
    variants, third = Variants(gmcp.load(YUAN)), Fraction(1, 3)
    values = {
        ("let", "kappa"): third,
        ("share", "Es", "El"): third,
        ("share", "Es", "S"): 2 * third,
    }
    quick = variants.with_graph(variants.with_lets(values), values)
    assert quick.fingerprint == variants.written(values).fingerprint != gmcp.load(YUAN).fingerprint


def test_text_is_not_parsed_for_each_candidate(monkeypatch):
    from gmcp.language.syntax import parse

    calls, tokenize = [], parse.tokenize
    monkeypatch.setattr(parse, "tokenize", lambda text: calls.append(text) or tokenize(text))
    optimum = gmcp.optimise(gmcp.loads(SEQUENTIAL), free=["graph", "g=-4:1"], **QUICK)
    assert 0 < len(calls) < 20 < 50 < optimum.candidates


PAIR = "hypothesis A { weight 0.9%s }\nhypothesis B { weight 0.1%s }\nA <-> B\n"


@pytest.mark.parametrize(
    "text",
    [
        PAIR % ("", "") + "test A, B with simes",
        PAIR % ("", "") + "test A, B with parametric\ncorrelation A, B = 0.5",
        "analyses I, F\n" + PAIR % ("", "; at I (0.5), F (1); boundary pocock"),
        "analyses I, F\n" + PAIR % ("", "; at I (0.5), F (1); boundary haybittle_peto(3)"),
        "analyses I, F\n"
        + PAIR % ("", "; at I (0.5), F (1); spend pocock; futility spend hsd(-2) for power 80%"),
    ],
    ids=["simes", "parametric", "pocock", "haybittle", "futility"],
)
def test_other_methods_are_served(text):
    optimum = gmcp.optimise(gmcp.loads(HEAD + text), {"A": 1, "B": 9}, power=0.8, **QUICK)
    assert optimum.strategy.nodes[1].weight.limit > 0.5
    fresh = gmcp.simulate(optimum.strategy, power=0.8, n=40_000).power
    assert optimum.value == pytest.approx((fresh["A"] + 9 * fresh["B"]) / 10, abs=0.012)


FAMILIES = f"""{HEAD}let g = 0.1
hypothesis A {{ weight 0.9 }}
hypothesis B
hypothesis C
hypothesis D
family F of B, C {{ weight 0.1; test hochberg truncated g }}
A -> F, D
F -> D
"""


def test_a_family_is_one_node():
    variants, third = Variants(gmcp.loads(FAMILIES)), Fraction(1, 3)
    values = {("weight", "A"): third, ("weight", "F"): 2 * third}
    values |= {("share", "A", "F"): Fraction(1), ("share", "A", "D"): Fraction(0)}
    assert variants.with_graph(variants.strategy, values) == variants.written(values)
    free = ["graph", {"g": (0, 1)}]
    optimum = gmcp.optimise(variants.strategy, ["B", "C"], free, power=0.8, **QUICK)
    assert optimum.strategy.families[0].weight.limit > 0.8 and lets(optimum)["g"] > 0.7
    assert optimum.gains["holm"].value > 0.03


def test_a_design_with_combined_stages():
    strategy = gmcp.load(EXAMPLES / "subpopulation.gmcp")
    optimum = gmcp.optimise(strategy, "any", {"futility": "0.05,0.8"}, n=100)
    assert lets(optimum)["futility"] == Fraction(1, 20) and optimum.gains["start"].value > 0


def test_values_that_do_not_compile_are_left_out():
    optimum = gmcp.optimise(gmcp.loads(SPLIT), "A", {"w": (0.5, 1.5)}, **QUICK)
    assert lets(optimum)["w"] == 1
    assert any("Left out" in note and "between 0 and 1" in note for note in optimum.notes)


def test_a_hochberg_group_keeps_equal_weights():
    pair = (
        f"{HEAD}hypothesis A {{ weight w }}; hypothesis B {{ weight w }}\ntest A, B with hochberg\n"
    )
    with pytest.raises(gmcp.GmcpError, match=r"needs A and B to keep equal weights.*simes"):
        gmcp.optimise(gmcp.loads(pair + "let w = 1/2; A <-> B"), "A", power=0.8, **QUICK)
    rest = "let w = 0.05; hypothesis C { weight 0.9 }; hypothesis D\n"
    rest += "A -> B, C; B -> A, C; C -> A, B, D"
    optimum = gmcp.optimise(gmcp.loads(pair + rest), ["A", "B"], power=0.8, **QUICK)
    a, b, *_ = (node.weight.limit for node in optimum.strategy.nodes)
    shares = arrows(optimum.strategy)
    assert a == b > 0.4 and shares["C", "A"] == shares["C", "B"]
    assert optimum.gains["start"].value > 0.05 and not any("Left out" in n for n in optimum.notes)


def test_a_seed_fixes_the_answer_whoever_does_the_work():
    distributed = pytest.importorskip("distributed")

    def answer(**arguments):
        return gmcp.optimise(gmcp.loads(SPLIT), "all", n=17_000, effort=0.05, **arguments).to_dict()

    alone = answer()
    assert answer(jobs=2) == alone != answer(seed=2)
    with (
        distributed.LocalCluster(
            host="127.0.0.1", protocol="tcp", dashboard_address=None, n_workers=1, processes=False
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert answer(executor=client.get_executor()) == alone


@pytest.mark.parametrize("after", [1, 3, 8])
def test_an_interrupt_gives_the_best_so_far(after):
    seen = []

    def progress(done, total):
        seen.append((done, total))
        if len(seen) == after:
            raise KeyboardInterrupt

    optimum = gmcp.optimise(gmcp.loads(SPLIT), "all", progress=progress, **QUICK)
    assert optimum.interrupted and optimum.gains["start"].value > 0.1
    assert seen == sorted(seen) and all(done < total for done, total in seen)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"criterion": "C"}, "no criterion C"),
        ({"criterion": {"A": -1}}, "at least 0"),
        ({"criterion": {}}, "at least 0"),
        ({"free": "w"}, "with its range"),
        ({"free": {}}, "with its range"),
        ({"free": {"v": (0, 1)}}, "no such `let`"),
        ({"free": {"w": 0.5}}, "no choice"),
        ({"free": {"w": (2, 3)}}, "None of the values"),
        ({"floors": {"A": 85}}, "floor of A is 85"),
        ({"floors": {"A under turned": 0.5}}, "which the search does not use"),
        ({"free": ["graph", {"w": (0.2, 0.4)}]}, "either w or the graph"),
        ({"rounding": -1}, "such as 0.001"),
        ({"floors": 0.8}, "each floor with its name"),
        ({"assume": ["base", "other"]}, "no assumptions named other"),
        ({"assume": {"base": 2, "turned": 1}, "worst": True}, "takes no weights"),
        ({"target": 0.8}, "not a chance"),
        ({"target": 0.8, "criterion": "A", "power": [0.025, 0.8]}, "No size"),
        ({"resize": "A"}, "--target"),
        ({"plot": "flat.gif"}, "extension"),
        ({"effort": 0}, "effort is 0"),
        ({"n": 10**8}, "in memory"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(gmcp.GmcpError, match=message):
        gmcp.optimise(gmcp.loads(SPLIT), **QUICK | arguments)


def test_a_fixed_sequence_has_nothing_free():
    with pytest.raises(gmcp.GmcpError, match="Nothing in the graph is free"):
        gmcp.optimise(
            gmcp.loads(HEAD + "hypothesis A { weight 1 }\nhypothesis B\nA -> B"), power=0.8
        )


def test_the_command(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plan.gmcp").write_text(SEQUENTIAL, encoding="utf-8", newline="\r\n")
    words = "plan.gmcp", "--criterion", "Early, or both", "--free", "w=0.2,0.5", "--n", "2000"
    words += "--floor", "OS=50%"
    done = cli("optimize", *words, "-o", "best.gmcp", "--plot", "flat.svg", "--json")
    assert json.loads(done.out)["source"] == Path("best.gmcp").read_text(encoding="utf-8")
    assert Path("best.gmcp").read_bytes().count(b"\r\n") == SEQUENTIAL.count("\n")
    assert "<svg" in Path("flat.svg").read_text(encoding="utf-8")
    refused = cli("optimise", *words, "-o", "plan.gmcp", "--force")
    assert refused.code == 2 and Path("plan.gmcp").read_text(encoding="utf-8") == SEQUENTIAL
    lost = cli("optimise", *words, "-o", "nowhere/best.gmcp")
    assert lost.code == 2 and "Values that were free" in lost.out
