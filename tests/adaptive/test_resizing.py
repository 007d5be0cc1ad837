"""A size re-estimated on conditional power, and hypotheses that combine their own stages."""

import math

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import gmcp
from gmcp.engine.batch.course import conduct
from gmcp.engine.batch.decider import Decider
from gmcp.engine.batch.trials import NEVER
from gmcp.methods.combination.inverse_normal import InverseNormal
from gmcp.model.design import SoFar
from gmcp.planning.simulate import setting_of
from gmcp.tables.blank import blank_rows
from tests.support import EXAMPLES

EASE = (EXAMPLES / "ease.gmcp").read_text(encoding="utf-8")
# The secondaries on all the patients: by ordinary tests, and with their stages combined.
EXPOSED = EASE.replace("  at final (300 patients)\n", "")
COMBINED = EASE.replace("for Primary", "for Primary, S1, S2, S3, S4, S5, S6").replace(
    "  at final (300", "  at interim (150 patients, futility only), final (300"
)
CRITICAL = -ndtri(0.025)


def by_hand(z):
    """The conditional power, and the size."""
    needed = CRITICAL * math.sqrt(2) - z
    power = ndtr(z - needed)
    size = np.minimum(np.ceil(150 + 150 * ((needed + ndtri(0.9)) / z) ** 2), 600)
    return power, np.where((power >= 0.3) & (power < 0.9), size, 300)


def run(primary, source=EASE, **others):
    return gmcp.run(gmcp.loads(source), {"Primary": primary, **others})


@pytest.mark.parametrize(
    ("z", "path"),
    [(0.5, "Unfavourable"), (1.2, "Promising"), (1.8, "Promising"), (2.1, "Favourable")],
)
def test_the_zone_and_the_size(z, path):
    report, (power, size) = run([{"z": z}]).interim, by_hand(z)
    assert report.recommended.name == path
    assert dict(report.figures)["conditional power of Primary"] == pytest.approx(power, abs=1e-9)
    assert (report.size or 300) == size


def test_the_weights_stay_as_planned_and_cumulative_results_are_taken_apart():
    stages = run([{"z": 1.5, "patients": 150}, {"z": 1.4, "patients": 600}], S1=0.01)
    assert float(stages.decisions["Primary"].adjusted_p.high) == pytest.approx(
        2 * ndtr(-2.9 / 2**0.5)
    )
    assert stages.rejected == ["Primary", "S1"]
    assert any("biased by the choice of size" in note for note in stages.notes)
    pooled = (1.5 * 150**0.5 + 1.4 * 450**0.5) / 600**0.5
    for given in (
        {"cumulative_z": pooled},
        {"cumulative_p": 2 * ndtr(-pooled), "direction": "benefit"},
    ):
        first = (
            {"cumulative_z": 1.5}
            if "cumulative_z" in given
            else {**given, "cumulative_p": 2 * ndtr(-1.5)}
        )
        other = run([{**first, "patients": 150}, {**given, "patients": 600}])
        assert float(other.decisions["Primary"].adjusted_p.high) == pytest.approx(
            2 * ndtr(-2.9 / 2**0.5)
        )


def test_two_sided_stages_add_up_with_their_signs():
    harm = {"p": 0.3, "direction": "harm"}
    assert run([harm, {"z": 3.9}]).rejected == ["Primary"]
    assert run([harm, {"z": 3.7}]).rejected == []
    assert run([{"z": -3}, {"z": -3}]).decisions["Primary"].status == "not rejected"
    either_way = EASE.split("assume {")[0].replace("  higher is better\n", "")
    result = run([{"z": -3, "benefit": "higher"}] * 2, either_way)
    assert result.decisions["Primary"].harm
    with pytest.raises(gmcp.GmcpError, match="which arm it favours"):
        run([0.01, 0.01])
    with pytest.raises(gmcp.GmcpError, match="no result at interim"):
        run({"final": {"z": 5}})


def test_a_range_leaves_the_decision_open():
    small = {"p": "<0.05", "direction": "benefit"}
    assert run([small, {"z": 0.1}]).decisions["Primary"].status == "pending"
    assert run([small, {"z": 1}]).rejected == ["Primary"]


def test_one_table_holds_stagewise_and_cumulative_results():
    strategy = gmcp.loads(EASE)
    header, *rows = blank_rows(strategy)
    filled = [dict(zip(header, row, strict=True)) for row in rows]
    filled[0] |= {"stage_p": 0.13, "direction": "benefit"}
    filled[1] |= {"stage_p": 0.1, "cumulative_p": 0.9, "direction": "benefit"}
    filled[2] |= {"cumulative_p": 0.01, "direction": "benefit", "cumulative_total_patients": 450}
    filled[3] |= {"cumulative_z": 2.1}
    result = gmcp.run(strategy, filled)
    assert result.rejected == ["Primary", "S1", "S2"]
    assert any("S1 has an ordinary test on 450" in warning for warning in result.warnings)
    filled[4] |= {"stage_p": 0.01}
    with pytest.raises(gmcp.GmcpError, match="of one stage alone"):
        gmcp.run(strategy, filled)


def test_the_repeated_bound():
    result = run([{"estimate": 0.25, "se": 0.16}, {"estimate": 0.3, "se": 0.1}])
    expected = (0.25 / 0.16 + 0.3 / 0.1 - CRITICAL * math.sqrt(2)) / (1 / 0.16 + 1 / 0.1)
    assert result.decisions["Primary"].confidence.lower == pytest.approx(expected)


def test_power_and_expected_size_by_integration():
    z = np.linspace(-5, 9, 140_000)
    masses = np.exp(-((z - 0.3 * math.sqrt(150 / 4)) ** 2) / 2)
    size = by_hand(z)[1]
    power = ndtr(0.3 * np.sqrt((size - 150) / 4) - CRITICAL * math.sqrt(2) + z)
    found = gmcp.simulate(gmcp.loads(EASE), n=100_000)
    assert found.power["Primary"] == pytest.approx(np.average(power, weights=masses), abs=0.004)
    expected = np.average(size, weights=masses)
    assert found.averages["Patients of Primary"] == pytest.approx(expected, abs=1.2)


def test_a_run_decides_as_the_simulator_does():
    strategy = gmcp.loads(EASE)
    data = setting_of(strategy).generator.draw(np.random.default_rng(1), 25)
    trials = conduct(Decider(strategy), data)
    sizes = trials.averages["Patients of Primary"]
    seen = SoFar({"Primary": data.untested["Primary"][:1]}, {})
    values = strategy.design.interim.measures(strategy, strategy.decision, seen)
    z = data.along(strategy.decision, np.where(sizes > 300, 2, 0), values).untested
    for trial, size in enumerate(sizes):
        first, second = z["Primary"][:, trial]
        others = {name: {"z": own[0, trial]} for name, own in z.items() if name != "Primary"}
        result = run([{"z": first}, {"z": second}], **others)
        assert (result.interim.size or 300) == size
        simulated = trials.rejected_at[:, trial] != NEVER
        assert [name in result.rejected for name in strategy.hypotheses] == simulated.tolist()


def error(source, n=200_000, **parameters):
    """Of benefits, which are half of a two-sided alpha."""
    source = source.replace(", S2, S3, S4, S5, S6", "").replace(
        " -> S2 -> S3 -> S4 -> S5 -> S6", ""
    )
    lines = [
        x for x in source.split("scenario")[0].splitlines() if not x.startswith("hypothesis S")
    ]
    strategy = gmcp.loads("\n".join([*lines, "hypothesis S1"]), parameters=parameters)
    return gmcp.simulate(strategy, n=n).familywise_error


@pytest.mark.parametrize("source", [EASE, COMBINED], ids=["fixed", "combined"])
@pytest.mark.parametrize(("effect", "rho"), [(0, 0.5), (0.25, 0.99), (1, 0.99)])
def test_the_familywise_error(source, effect, rho):
    found = error(source, effect=effect, secondary=0, rho=rho)
    assert 0.023 < found < 0.026
    assert gmcp.verify(gmcp.loads(source)).passed or effect


def test_an_ordinary_test_on_the_enlarged_trial_inflates_the_error_and_is_not_verified():
    assert error(EXPOSED, effect=0.25, secondary=0, rho=0.99) > 0.025 + 3 * math.sqrt(
        0.025 / 200_000
    )
    strategy = gmcp.loads(EXPOSED)
    assert [warning.code for warning in strategy.warnings] == ["changed-size"]
    assert not gmcp.verify(strategy).passed


def test_verify_finds_wrong_weights(monkeypatch):
    honest = InverseNormal.weights
    monkeypatch.setattr(InverseNormal, "weights", lambda *a: honest(*a) * 1.001)
    assert not gmcp.verify(gmcp.loads(EASE)).passed


def test_a_diff_tells_a_new_cap():
    plan = EASE.split("assume {")[0]
    (change,) = gmcp.diff(gmcp.loads(plan), gmcp.loads(plan.replace("600", "700"))).changes
    assert "600" in change.old
    assert "700" in change.new


@pytest.mark.parametrize("order", [1, -1])
def test_the_sizes_are_those_of_the_primary_in_any_order_of_declaration(order):
    lines = [
        "hypothesis Primary { weight 1; at a (150 patients, futility only), b (300 patients) }",
        "hypothesis Other { at a (200 patients, futility only), b (400 patients) }",
    ]
    source = f"""alpha 0.025 one-sided; analyses a, b; {"; ".join(lines[::order])}
        combine stages by inverse_normal for Primary, Other; Primary -> Other
        every hypothesis {{ higher is better }}
        decide at a {{ continue for conditional power of Primary >= 90%, at most 600 patients }}
        assume {{ Primary: power 80%; Other: power 70% }}"""
    assert run([{"z": 1.5}], source, Other=[{"z": 1}]).interim.size == by_hand(1.5)[1]
    rows = gmcp.design(gmcp.loads(source), n=100).to_dict()["assumptions"]["base"]["single_tests"]
    sizes = {row["hypothesis"]: row["information"] for row in rows}
    assert sizes == pytest.approx({"Primary": 600, "Other": 800})
    with pytest.raises(gmcp.StrategyError, match="those of Primary, not of Other"):
        gmcp.loads(source.replace("power of Primary", "power of Other"))
