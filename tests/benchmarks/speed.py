"""The tables of docs/performance.md: python -m tests.benchmarks.speed

Each figure is the best of several, in CPU time of one thread, and each is timed in turn with the
one that it is divided by. Exits with 1 if a target is missed.
"""

# ruff: noqa: E402 - the threads are set before numpy is imported
import os

for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

import math
import shutil
import subprocess
import sys
import time
from functools import partial
from itertools import combinations

import numpy as np

import gmcp
from gmcp.methods.boundaries.increments import _critical_values
from gmcp.methods.boundaries.many_levels import _polynomials
from gmcp.methods.futility import _design_drift
from gmcp.numerics.normal.joint_p import _table
from gmcp.numerics.stopping import solved
from gmcp.planning.blocks import worker_processes
from gmcp.qualification.cases import arms_text, named
from tests.closed.cases import holm as closed_holm
from tests.support import EXAMPLES, ROOT, YUAN

MISSED = []
RPACT = """
suppressMessages(library(rpact))
once <- function() getDesignGroupSequential(kMax = 5, alpha = 0.025, typeOfDesign = "asOF")
times <- replicate(8, system.time(for (i in 1:10) once())[["user.self"]] / 10)
cat(min(times), once()$criticalValues)
"""
RPACT_FUTILITY = """
suppressMessages(library(rpact))
once <- function() {{
  design <- getDesignGroupSequential(kMax = 5, alpha = 0.025, beta = 0.1, typeOfDesign = "asOF",
    typeBetaSpending = "bsHSD", gammaB = -2, bindingFutility = {})
  c(design$futilityBounds, getDesignCharacteristics(design)$inflationFactor)
}}
times <- replicate(2, system.time(found <<- once())[["user.self"]])
cat(min(times), found)
"""
RPACT_ARMS = """
suppressMessages(library(rpact))
cat(system.time(getSimulationMultiArmMeans(
  getDesignInverseNormal(kMax = 2, typeOfDesign = "asOF"), activeArms = 3,
  typeOfShape = "userDefined", effectMatrix = matrix(0.3, 1, 3), plannedSubjects = c(50, 100),
  intersectionTest = "Dunnett", maxNumberOfIterations = 1000))[["user.self"]])
"""
PEAK_MEMORY = """
import resource, sys
from tests.benchmarks.speed import gmcp, holm, simulate
simulate(gmcp.loads(holm(6, looks=3, equal=False)), int(sys.argv[1]))
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(peak / (2**20 if sys.platform == "darwin" else 2**10))
"""


def holm(size, looks=1, equal=True):
    """A complete graph. With unequal weights, every set of rejections has levels of its own."""
    names = [f"H{i + 1}" for i in range(size)]
    parts = [1 if equal else 100 + i * i for i in range(size)]
    analyses = [f"A{k + 1}" for k in range(looks)]
    at = ", ".join(f"{name} ({k + 1}/{looks})" for k, name in enumerate(analyses))
    spending = f"; at {at}; spend obrien_fleming" if looks > 1 else ""
    lines = ["alpha 0.025 one-sided", f"analyses {', '.join(analyses)}"]
    for name, part in zip(names, parts, strict=True):
        lines.append(f"hypothesis {name} {{ weight {part}/{sum(parts)}{spending} }}")
        if size > 1:
            lines.append(f"{name} -> {', '.join(other for other in names if other != name)}")
    return "\n".join(lines)


def unequal_simes(size):
    names = ", ".join(f"H{i + 1}" for i in range(size))
    return f"{holm(size, equal=False)}\ntest {names} with simes"


def families(count, size):
    """A chain of Hochberg families, truncated but for one that stands alone."""
    lines = ["alpha 0.025 one-sided", *(f"hypothesis H{i}" for i in range(count * size))]
    for k in range(count):
        members = ", ".join(f"H{k * size + i}" for i in range(size))
        block = f"weight {int(k == 0)}; test hochberg" + " truncated 0.8" * (count > 1)
        lines += [f"family F{k} of {members} {{ {block} }}", *[f"F{k - 1} -> F{k}"] * bool(k)]
    return "\n".join(lines)


def general_matrix(size):
    """A parametric Holm graph with correlations 0.7^distance, which no common factor explains."""
    pairs = combinations(range(1, size + 1), 2)
    lines = (f"correlation H{i}, H{j} = {0.7 ** (j - i):.4f}\n" for i, j in pairs)
    return closed_holm(size, "parametric") + "".join(lines)


def simulate(strategy, n, **workers):
    powers = np.linspace(0.9, 0.7, len(strategy.hypotheses))
    return gmcp.simulate(strategy, power=powers, correlation=0.5, n=n, seed=1, **workers)


def floor(strategy, n, bits):
    """numpy drawing the same correlated normals."""
    size, looks = len(strategy.hypotheses), len(strategy.analyses)
    t = np.arange(1, looks + 1)
    over_looks = np.sqrt(np.minimum.outer(t, t) / np.maximum.outer(t, t))
    factor = np.linalg.cholesky(np.kron(0.5 + 0.5 * np.eye(size), over_looks))
    return np.random.Generator(bits(1)).standard_normal((n, size * looks)) @ factor.T


def best(repeats, *jobs, clock=time.process_time):
    times = [math.inf] * len(jobs)
    for _ in range(repeats):
        for i, job in enumerate(jobs):
            for cache in (_critical_values, _polynomials, solved, _design_drift):
                cache.cache_clear()
            start = clock()
            job()
            times[i] = min(times[i], clock() - start)
    return times


def header(*titles):
    print()
    row(*titles)
    print("|---" * len(titles) + "|")


def row(*cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def duration(seconds):
    return f"{seconds * 1000:.2g} ms" if seconds < 0.0995 else f"{seconds:.2f} s"


def verdict(target, met):
    """The cell for a target."""
    if not met:
        MISSED.append(target)
    return target if met else f"{target}: MISSED"


def simulation(work, text, *, n=100_000, times=None, seconds=None, repeats=9):
    """A target in `times` must hold against both floors."""
    strategy = gmcp.loads(text)
    ours, default, same = best(
        repeats,
        lambda: simulate(strategy, n),
        lambda: floor(strategy, n, np.random.PCG64),
        lambda: floor(strategy, n, np.random.SFC64),
    )
    target = ""
    if times:
        target = verdict(f"{times} times", ours <= times * min(default, same))
    if seconds:
        target = verdict(f"{seconds} s", ours <= seconds)
    row(work, f"{n:,}", duration(ours), f"{ours / default:.1f}", f"{ours / same:.1f}", target)


def simulations():
    header("Graph", "Trials", "Time", "Times the floor", "Times the SFC64 floor", "Target")
    for size, times in ((4, 2), (8, 2.5), (12, 4), (20, 6)):
        simulation(f"Holm, {size} hypotheses", holm(size), times=times, repeats=15)
    simulation("Holm, 20, unequal weights", holm(20, equal=False), times=15, repeats=3)
    for work, equal in (("6 hypotheses by 3 looks", True), ("The same, unequal weights", False)):
        simulation(work, holm(6, 3, equal), n=1_000_000, times=3, repeats=3)
    for size, looks in ((12, 3), (30, 1), (30, 3)):
        simulation(f"{size} by {looks}, unequal weights", holm(size, looks, False), repeats=1)
    simulation("Simes, 6", closed_holm(6, "simes"), times=3)
    simulation("Simes, 12", closed_holm(12, "simes"), times=10)
    simulation("Simes, 12, unequal weights", unequal_simes(12), times=50, repeats=2)
    simulation("Hochberg, 12", closed_holm(12, "hochberg"), times=10)
    simulation("Parametric, 6, equal correlations", closed_holm(6, "parametric", 0.5), seconds=0.5)
    simulation("Parametric, 6, general matrix", general_matrix(6), seconds=0.5, repeats=3)
    simulation("Three truncated Hochberg families of 3", families(3, 3), times=10)
    simulation("One Hochberg family of 12", families(1, 12), times=10)
    simulation("A mixture of three families of 3", families(3, 3) + "\ngatekeeping mixture")


def patients(n=20_000):
    """The floor draws one time for each patient. The first release took 36 times as long."""
    strategy = gmcp.load(EXAMPLES / "three_arm.gmcp")
    random = np.random.Generator(np.random.SFC64(1))

    def times():
        for _ in range(n // 100):
            random.standard_exponential((100, 640))

    ours, least = best(3, partial(gmcp.simulate, strategy, n=n), times)
    header("Work", "Trials", "Time", "Times the SFC64 floor", "Target")
    target = verdict("12 times", ours <= 12 * least)
    row("three_arm.gmcp", f"{n:,}", duration(ours), f"{ours / least:.1f}", target)


def memory():
    if sys.platform == "win32":
        return
    header("Trials of 6 by 3", "Peak memory", "Target")
    for n in (1_000_000, 10_000_000):
        peak = float(subprocess.check_output([sys.executable, "-c", PEAK_MEMORY, str(n)], cwd=ROOT))
        row(f"{n:,}", f"{peak:.0f} MB", verdict("300 MB", peak < 300))


def cores():
    jobs = os.cpu_count() or 1
    header("Graph", "Trials", "One job", f"{jobs} processes", f"{jobs} threads")
    for work, text, n in (
        ("Holm, 8 hypotheses", holm(8), 4_000_000),
        ("6 hypotheses by 3 looks", holm(6, 3), 2_000_000),
    ):
        run = partial(simulate, gmcp.loads(text), n)
        with worker_processes(jobs) as pool:
            shared = partial(run, executor=pool), partial(run, jobs=jobs)
            one, *others = best(4, run, *shared, clock=time.perf_counter)
        row(work, f"{n:,}", duration(one), *(f"{one / t:.1f} times as fast" for t in others))


def rpact_time(script, ours):
    """rpact's time for the same figures; None without it."""
    if not shutil.which("Rscript"):
        return None
    found = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True, check=False)
    if found.returncode:
        return None
    seconds, *bounds = map(float, found.stdout.split())
    assert np.allclose(ours, bounds, atol=1e-4)
    return seconds


def seamless():
    """rpact's time is for 1,000 trials, and grows in proportion."""
    rule = "decide at A1 { continue with best }; assume { H1, H2, H3: difference 0.3, sd 1 }"
    looks = "A1 (100 patients), A2 (200 patients); spend obrien_fleming"
    strategy = gmcp.loads(arms_text(3, looks, rest=rule))

    def work():
        _table.cache_clear()
        gmcp.simulate(strategy, n=100_000)

    (ours,) = best(3, work)
    header("100,000 two-stage Dunnett trials of three arms", "Time", "Target")
    found = shutil.which("Rscript") and subprocess.run(
        ["Rscript", "-e", RPACT_ARMS], capture_output=True, text=True, check=False
    )
    if not found or found.returncode:
        return row("gmcp", duration(ours), "rpact or mnormt is missing")
    theirs = 100 * float(found.stdout)
    row("rpact, from 1,000", duration(theirs), "")
    target = verdict("200 times as fast", theirs >= 200 * ours)
    return row("gmcp", f"{duration(ours)}, {theirs / ours:.0f} times as fast", target)


def run_time(text, results, repeats):
    strategy = gmcp.loads(text)
    return best(repeats, lambda: gmcp.run(strategy, named(results)).to_dict())[0]


def boundaries_and_runs():
    five = gmcp.loads(holm(1, looks=5))
    (boundary,) = best(200, lambda: gmcp.boundaries(five, "H1"))
    p = [{"A1": 0.04 * (i + 1), "A2": 0.0007 * 3**i, "A3": 0.001 * 2.3**i} for i in range(6)]
    run = run_time(holm(6, looks=3, equal=False), p, 20)
    targets = ["needs R and rpact"] * 2
    header("Work", "Time", "Target")
    if rpact := rpact_time(RPACT, [look.z for look in gmcp.boundaries(five, "H1")]):
        row("One five-look O'Brien-Fleming boundary by rpact", duration(rpact), "")
        targets = [
            verdict(f"30 times faster (it is {rpact / boundary:.0f})", rpact >= 30 * boundary),
            verdict("No slower than rpact's one boundary", run <= rpact),
        ]
    row("One five-look O'Brien-Fleming boundary by gmcp", duration(boundary), targets[0])
    row("One run of 6 by 3", duration(run), targets[1])


def futility_designs():
    """The bounds, the inflation factor, the chances of stopping and the expected sizes."""
    for kind, binding in {"non-binding": "FALSE", "binding": "TRUE"}.items():
        rule = "futility spend hsd(-2) for power 90%" + "; binding futility" * (binding == "TRUE")
        text = holm(1, looks=5).replace(" }", f"; {rule} }}")
        five = gmcp.loads(text + "\nassume { H1: hazard ratio 0.7 }")
        (seconds,) = best(20, partial(gmcp.design, five))
        level = gmcp.design(five).to_dict()["assumptions"]["base"]["hypotheses"]["H1"]["levels"][0]
        ours = [look.futility_z for look in gmcp.boundaries(five, "H1")[:-1]]
        target = "needs R and rpact"
        if rpact := rpact_time(RPACT_FUTILITY.format(binding), [*ours, level["inflation_factor"]]):
            row(f"A five-look design with {kind} beta spending by rpact", duration(rpact), "")
            target = verdict(
                f"10 times faster (it is {rpact / seconds:.0f})", rpact >= 10 * seconds
            )
        row(f"A five-look design with {kind} beta spending by gmcp", duration(seconds), target)


def closed_runs():
    sixteen = gmcp.loads(closed_holm(16, "simes"))
    (weights,) = best(5, lambda: sixteen.design.weighting.weights(sixteen))
    target = verdict("About 0.1 s", weights <= 0.12)
    row("Weights of all intersections of 16 hypotheses", duration(weights), target)
    p = [0.001 * (i + 1) for i in range(16)]
    arms = holm(3, looks=3) + "\ntest H1, H2, H3 with parametric; correlation H1, H2, H3 = 0.5"
    looks = [{"A1": 0.03, "A2": 0.01, "A3": last} for last in (0.004, 0.012, 0.03)]
    for work, text, results in (
        ("Simes, 16", sixteen.source, p),
        ("parametric, 8, general matrix", general_matrix(8), p[:8]),
        ("parametric, 3 by 3", arms, looks),
    ):
        row(f"One run, {work}", duration(run_time(text, results, 1)), "")


def verifications():
    links = (f"hypothesis H{i}; H{i - 1} -> H{i}\n" for i in range(1, 500))
    sequence = "alpha 0.025 one-sided; hypothesis H0 { weight 1 }\n" + "".join(links)
    header("Strategy", "Verdict", "Local tests", "Time")
    for work, text in (
        ("efficacy_safety.gmcp", YUAN.read_text(encoding="utf-8")),
        ("Holm, 14 hypotheses", holm(14)),
        ("Holm, 100 hypotheses", holm(100)),
        ("8 by 3, unequal weights", holm(8, 3, equal=False)),
        ("Fixed sequence, 500 hypotheses", sequence),
        ("Parametric, 8", closed_holm(8, "parametric", 0.5)),
    ):
        _critical_values.cache_clear()
        strategy, start = gmcp.loads(text), time.process_time()
        found = gmcp.verify(strategy)
        seconds = time.process_time() - start
        row(work, found.verdict, f"{len(found.local_tests):,}", duration(seconds))


if __name__ == "__main__":
    memory()  # first, while this process is small: on Linux a child inherits its parent's peak
    simulations()
    patients()
    cores()
    seamless()
    boundaries_and_runs()
    futility_designs()
    closed_runs()
    verifications()
    sys.exit(bool(MISSED))
