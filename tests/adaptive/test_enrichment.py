"""Enrichment with two endpoints. The second route follows patients, with its own log-rank test,
decision and graph."""

import math
from itertools import product

import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtr, ndtri

import gmcp
from gmcp.engine.batch.course import conduct
from gmcp.engine.batch.decider import Decider
from gmcp.engine.batch.trials import NEVER
from gmcp.planning.simulate import setting_of
from tests.adaptive.designs import designed, example, scenario

NAMES = "PFS_F", "PFS_S", "OS_F", "OS_S"
BY_TIME = "  stages by cohort\n", ""
INTERIM = "selection: z of PFS_S = 2.1 (74 events), z of PFS_R = -0.4 (86 events)\n"


def exponential_pair(random, shape, correlation):
    first, other = random.standard_normal((2, *shape))
    second = correlation * first + math.sqrt(1 - correlation**2) * other
    return -np.log(ndtr(first)), -np.log(ndtr(second))


def date_of(dates, among, events):
    ordered = np.sort(np.where(among, dates, np.inf), axis=1)
    return ordered[np.arange(len(dates)), np.ravel(events) - 1][:, None]


def log_rank(entry, times, treated, among, cut):
    """The score, positive for a benefit, and its variance."""
    followed = np.where(among & (entry < cut), np.minimum(times, cut - entry), -1)
    order = np.argsort(-followed, axis=1)
    event = np.take_along_axis(among & (entry + times <= cut), order, 1)
    arm = treated[order]
    share = arm.cumsum(axis=1) / np.arange(1, arm.shape[1] + 1)
    return np.array([(event * (share - arm)).sum(1), (event * share * (1 - share)).sum(1)])


def z_of(test):
    return test[0] / np.sqrt(np.maximum(test[1], 1e-9))


def combined(first, second, fraction):
    return math.sqrt(fraction) * z_of(first) + math.sqrt(1 - fraction) * z_of(second)


def trials_of_patients(n, pfs=(0.6, 0.9), os=(0.7, 0.95)):
    random, treated = np.random.default_rng(3), np.arange(800) % 2
    inside, entry = random.random((n, 800)) < 0.5, (np.arange(800) + 0.5) * 28 / 800
    draws = exponential_pair(random, inside.shape, 0.65)

    def times(unit, median, ratios):
        return unit * median / math.log(2) / np.where(inside, *ratios) ** treated

    def stratified(own, among, cut):
        parts = [log_rank(entry, own, treated, among & g, cut) for g in (inside, ~inside)]
        return parts[0] + parts[1], *parts

    def both(dates, among, full, sub):
        return date_of(dates, among, full), date_of(dates, among & inside, sub)

    progression, everyone = times(draws[0], 6, pfs), np.ones_like(inside)
    decided = np.maximum(*both(entry + progression, everyone, 160, 70))
    f, s, r = early = stratified(progression, everyone, decided)
    stop = (z_of(f) < 0) & (z_of(s) < 0)
    sub = ~stop & (ndtr((-math.log(0.85) - r[0] / r[1]) * np.sqrt(r[1])) > 0.7)
    full = ~stop & ~sub & (z_of(s) < 0.5) & (z_of(r) > 1)
    first = entry <= decided
    slowed = sub[:, None] & ~first
    inside, entry = inside | slowed, np.where(slowed, 2 * entry - decided, entry)
    progression, death = times(draws[0], 6, pfs), times(draws[1], 14, os)

    def cut_on_path(dates, among, planned_full, planned_sub, restricted):
        a, b = both(dates, among, planned_full, np.where(sub, restricted, planned_sub))
        return np.where(sub[:, None], b, np.where(full[:, None], a, np.maximum(a, b)))

    late = stratified(
        progression, everyone, cut_on_path(entry + progression, everyone, 520, 240, 300)
    )
    frozen = np.maximum(*both(entry + death, first, 280, 130))
    last = cut_on_path(entry + death, ~first, 220, 105, 210)
    one, two = stratified(death, first, frozen), stratified(death, ~first, last)
    z = {
        "PFS_F": combined(early[0], late[0] - early[0], 160 / 520),
        "OS_F": combined(one[0], two[0], 280 / 500),
        "PFS_S": combined(early[1], late[1] - early[1], 70 / 240),
        "OS_S": combined(one[1], two[1], 130 / 235),
    }
    p = np.where([stop | sub] * 2 + [stop | full] * 2, 1, ndtr(-np.array([*z.values()])))
    # Around the ring, each half of alpha moves on while it rejects.
    levels, rejected = np.outer([0.0125, 0, 0.0125, 0], np.ones(n)), np.zeros((4, n), bool)
    for i in np.arange(12) % 4:
        rejected[i] |= p[i] <= levels[i]
        levels[(i + 1) % 4] += levels[i] * rejected[i]
        levels[i] *= ~rejected[i]
    paths = {"Futility": stop, "Subgroup": sub, "Full population": full}
    months = np.where(stop, decided[:, 0], np.maximum(frozen, last)[:, 0])
    return dict(zip(z, rejected, strict=True)), paths, decided, months


def test_power_paths_and_months_agree_with_trials_of_patients():
    strategy, n = example("enrichment"), 2000
    found = gmcp.simulate(strategy, n=40_000)
    rejected, paths, decided, months = trials_of_patients(n)
    for ours, theirs in ((found.power, rejected), (found.outcomes, paths)):
        for name, happened in theirs.items():
            error = math.sqrt(ours[name] * (1 - ours[name]) / n)
            assert happened.mean() == approx(ours[name], abs=3 * error), name
    # Waiting for the later of two random counts takes a little longer than for the expected ones.
    assert months.mean() == approx(found.averages["Months"], rel=0.03)
    assert decided.mean() == approx(designed(strategy, n=100)["calendar"][0]["months"], rel=0.02)


def test_stages_by_time_inflate_the_error_and_cohorts_do_not():
    """The trial ends early where progression favours it, while the first patients make up its
    deaths. Otherwise it dilutes them with many more."""
    random, treated, n = np.random.default_rng(5), np.arange(240) % 2, 8000
    entry = np.concatenate([np.linspace(0, 0.1, 60), np.linspace(1, 4, 180)])
    progression, death = exponential_pair(random, (n, 240), 0.98)
    progression, death, first = progression / 3, death * 6, np.tile(entry < 1, (n, 1))
    is_good = z_of(log_rank(entry, progression, treated, first, 1))[:, None] > 0.5
    among = first | ~is_good | (np.arange(240) < 80)
    early = log_rank(entry, death, treated, first, 1)
    end = date_of(entry + death, among, np.where(is_good, 60, 200))
    by_time = combined(early, log_rank(entry, death, treated, among, end) - early, 0.5)
    one = log_rank(entry, death, treated, first, date_of(entry + death, first, 45))
    end = date_of(entry + death, among & ~first, np.where(is_good, 15, 155))
    by_cohort = combined(one, log_rank(entry, death, treated, among & ~first, end), 0.5)
    error = math.sqrt(0.025 * 0.975 / n)
    assert np.mean(by_time > ndtri(0.975)) > 0.025 + 4 * error
    assert np.mean(by_cohort > ndtri(0.975)) < 0.025 + 3 * error


def test_the_error_holds_with_every_set_of_null_effects():
    """Without the stop for futility, and with the false hypotheses all but certain to fall."""
    errors, n = [], 20_000
    for ratios in [*product((1, 0.3), repeat=4)][:-1]:
        truth = dict(zip(("pfs_sub", "pfs_rest", "os_sub", "os_rest"), ratios, strict=True))
        strategy = example("enrichment", ("z of PFS_F < 0 and", "z of PFS_F < -9 and"), **truth)
        errors.append(gmcp.simulate(strategy, n=n).familywise_error)
    margin = 3 * math.sqrt(0.025 * 0.975 / n)
    assert 0.025 - margin < max(errors) < 0.025 + margin


def test_a_run_decides_as_the_simulator_does():
    strategy = example("enrichment", pfs_sub=0.72, os_sub=0.75)
    generator = setting_of(strategy).generator
    data = generator.draw(np.random.default_rng(2), 25)
    trials = conduct(Decider(strategy), data)
    for t in range(25):
        path = next(i for i, p in enumerate(generator.paths) if trials.outcomes[p.name][t])
        going, lines = generator.paths[path].continues, []
        z = data.along(strategy.decision, np.array([path]), {}).untested
        for name in NAMES:
            node, (one, two) = strategy.node(name), z[name][:, t]
            lines.append(f"selection: z of {name} = {one} ({data.events[name][0]} events)")
            later = f"z of {name} = {two}" if name in going else f"{name} dropped"
            lines.append(f"{strategy.analyses[node.looks[1].analysis]}: {later}")
        result = scenario(strategy, "\n".join(lines))
        assert result.interim.recommended.name == generator.paths[path].name
        expected = {h for h, at in zip(NAMES, trials.rejected_at[:, t], strict=True) if at != NEVER}
        assert set(result.rejected) == expected


def test_a_run_needs_the_first_cohort_only_at_the_end():
    strategy = example("enrichment")
    later = INTERIM + "second: z of PFS_S = 2.6 (300 events), PFS_F dropped\n"
    result = scenario(strategy, later)
    assert result.interim.taken == result.interim.continues == ("PFS_S", "OS_S")
    assert (list(result.rejected), result.decisions["OS_S"].status) == (["PFS_S"], "pending")
    assert not result.warnings
    with pytest.raises(gmcp.GmcpError, match="OS_S has no result at selection"):
        scenario(strategy, later + "final: z of OS_S = 4")
    kept = scenario(strategy, later + "selection: z of OS_F = 1\nfinal: z of OS_F = 1")
    assert any("outside the subgroup still entered" in told for told in kept.warnings)
    stopped = INTERIM + "second: PFS_F dropped, PFS_S dropped\nfinal: OS_F dropped, OS_S dropped"
    assert scenario(strategy, stopped).to_dict()["stopped_at"] == "selection"


def test_verify_does_not_pass_an_adaptation_on_another_endpoint():
    sound, unsound = example("enrichment"), example("enrichment", BY_TIME)
    assert gmcp.verify(sound).verdict == "verified"
    assert "280 for OS_F and 130 for OS_S" in " ".join(gmcp.verify(sound).assumptions)
    (failure,) = gmcp.verify(unsound).failures
    assert "inflate the error of OS_F and OS_S" in failure.message
    assert "cannot show" in gmcp.simulate(unsound, n=100).notes[-1]
    assert sound.fingerprint != unsound.fingerprint
    assert (
        sound.fingerprint
        != example("enrichment", ("(340 events) for", "(341 events) for")).fingerprint
    )


def test_where_the_file_does_not_tell_verify_states_one_endpoint_as_an_assumption():
    text = """alpha 0.025 one-sided; analyses interim, final; combine stages by inverse_normal
    every hypothesis { weight 1/2; at interim (99 events), final (200 events); spend pocock }
    hypothesis A; hypothesis B; A <-> B; decide at interim { continue with best }"""
    found = gmcp.verify(gmcp.loads(text))
    assert found.passed
    assert any("A and B are of one endpoint" in told for told in found.assumptions)


def test_events_that_a_path_cannot_reach_are_shown_and_reject_nothing():
    strategy = example("enrichment", ("(340 events) for", "(600 events) for"), pfs_rest=3)
    found = designed(strategy, n=2000)
    never = [(r["path"], r["hypothesis"]) for r in found["calendar"] if r["months"] is None]
    assert ("Subgroup", "OS_S") in never
    assert found["simulation"]["power"]["OS_S"] == 0
    assert "never reached" in found["simulation"]["notes"][0]


def test_one_endpoint_has_a_calendar_too():
    """With no effect and one median, a cohort's events have a closed form."""
    timed = "  R: hazard ratio hr_R", "  R: hazard ratio 1; S, R: control median 9 months"
    accrual = "assume {", "assume {\n  accrual 1200 patients over 30 months"
    rows = designed(example("subpopulation", timed, accrual, hr_S=1), n=100)["calendar"]
    hazard, decided = math.log(2) / 9, rows[0]["months"]

    def events(rate, start, end, month):
        left = math.exp(-hazard * (month - min(end, month))) - math.exp(-hazard * (month - start))
        return rate * (min(end, month) - start - left / hazard)

    assert events(40, 0, 30, decided) == approx(170)
    last = next(r for r in rows if (r["path"], r["analysis"]) == ("Subgroup", "final"))
    assert events(20, 0, 60 - decided, last["months"]) == approx(640)


def test_the_size_for_a_chance_of_success_grows_events_and_patients():
    found = designed(example("enrichment"), success="Survival", target=0.85, n=4000)["success"]
    assert found["chance"] == approx(0.85, abs=0.002)
    assert found["sizes"]["OS_S"]["total"] == math.ceil(235 * found["factor"])
    assert f"{math.ceil(800 * found['factor']):,} patients" in found["notes"][-1]


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("z of PFS_R > 1", "z of OS_R > 1", "unknown at the decision"),
        ('subgroup" {\n  stages by cohort', 'subgroup" {', "with stages by time"),
        (" for PFS_F, PFS_S, OS_F, OS_S", " for PFS_F, PFS_S, OS_F", "no stages to form by cohort"),
        ("(300 events) for PFS_S", "(300 events)", "whose events"),
        ("(300 events) for PFS_S", "(60 events) for PFS_S", "do not rise"),
        ("(300 events) for PFS_S", "(300 events) for OS_S", "no look of OS_S"),
        ("for OS_F without OS_S", "for OS_F without PFS_S", "only one subgroup"),
        ("14 months, prevalence share", "14 months, prevalence 30%", "two prevalences"),
        ("correlation PFS_S, OS_S", "correlation PFS_S, PFS_F", "follow from their events"),
        ("pfs_rest, control median 6 months", "pfs_rest", "control median of PFS_R"),
        ("z of PFS_R > 1", "predictive power of PFS_F > 0.5", "cannot be computed"),
    ],
)
def test_refusals(old, new, told):
    with pytest.raises(gmcp.GmcpError, match=told):
        example("enrichment", (old, new))


def test_a_path_that_splits_a_population_draws_a_warning():
    strategy = example("enrichment", ("with PFS_F, OS_F", "with PFS_F"))
    assert [warning.code for warning in strategy.warnings] == ["split-population"]


def test_the_rest_at_a_later_look_takes_the_weights_of_the_whole():
    strategy = gmcp.loads("""alpha 0.025 one-sided; analyses a, b, c
        combine stages by inverse_normal for F, S
        every hypothesis { weight 1/2; spend obrien_fleming }
        hypothesis F { at a (100 events), b (250 events), c (400 events) }
        hypothesis S { at a (40 events), b (80 events), c (160 events) }
        statistic R for F without S
        decide at b { "Subgroup": continue with S when z of R < 0.3; continue otherwise }
        assume { S: null, prevalence 40%; R: hazard ratio 0.8 }""")
    weights = np.sqrt([0.4, 0.6])
    lines = """a: z of S = 1 (40 events), z of R = 1.5 (60 events)
        b: z of S = 1.2 (85 events), z of R = -1 (165 events)"""
    report = scenario(strategy, lines).interim
    assert dict(report.figures)["z of R"] == approx(weights @ [1.5, -1])
    assert report.continues == ("S",)
    # The looks wait for F, of whose events 60% are in R.
    mean = -math.log(0.8) * weights @ np.sqrt(np.array([60, 90]) / 4)
    found = gmcp.simulate(strategy, n=40_000)
    assert found.outcomes["Subgroup"] == approx(ndtr(0.3 - mean), abs=0.005)


def test_cumulative_results_are_refused_with_remedies_that_work():
    strategy = example("enrichment")
    row = {"hypothesis": "PFS_S", "analysis": "selection", "cumulative events": 74}
    interval = {"cumulative HR": "0.612", "cumulative 95% CI": "0.388, 0.965"}
    for given, remedy, more, options in (
        (interval, "Give its exact p-value", {"cumulative p": "0.0174"}, {}),
        ({"cumulative z": "-2.11"}, "Give --benefit lower", {}, {"benefit": "lower"}),
    ):
        with pytest.raises(gmcp.ResultsError, match=remedy):
            gmcp.run(strategy, [row | given])
        found = gmcp.run(strategy, [row | given | more], **options).to_dict()["hypotheses"]
        assert found["PFS_S"]["looks"][0]["p"] == approx(0.0174, abs=1e-4)
