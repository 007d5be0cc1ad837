"""Listings, and what R prints. data/r/write.R wrote the files."""

import csv
import io
import random

import pytest

import gmcp
from tests.tables.reading import DATA, TRIAL, grid_of, read, table_of

R = DATA / "r"


def records(name):
    header, *rows = (row.cells for row in grid_of(text_of(name)).rows if len(row.cells) > 1)
    return [dict(zip(header, row, strict=True)) for row in rows]


def text_of(name):
    return (R / f"{name}.txt").read_text(encoding="utf-8")


def written(name):
    return list(csv.DictReader((R / f"{name}.csv").read_text(encoding="utf-8").splitlines()))


@pytest.mark.parametrize(
    ("name", "twin"),
    [
        ("coxph_print", "coxph_coef"),
        ("coxph_summary", "coxph_coef"),
        ("coxph_age_summary", "coxph_age_coef"),
        ("coxph_age_summary_narrow", "coxph_age_coef"),
        ("glm_summary", "glm_coef"),
        ("lm_summary", "lm_coef"),
        ("emmeans", "emmeans"),
        ("emmeans_both", "emmeans"),
    ],
)
def test_a_printout_holds_what_r_writes_as_csv(name, twin):
    for printed, exact in zip(records(name), written(twin), strict=True):
        for title, value in exact.items():
            cell = printed.get(title, value if not title else None)
            if cell != value and not cell.startswith("<"):
                assert float(cell) == pytest.approx(float(value), rel=0.005, abs=5e-5)


@pytest.mark.parametrize("name", ["coxph_summary", "coxph_age_summary_narrow"])
def test_the_counts_and_the_interval_of_a_cox_model_join_its_row(name):
    row = records(name)[0]
    assert (row[""], row["n"], row["events"]) == ("armDrug", "400", "209")
    assert float(row["lower .95"]) < float(row["exp(coef)"]) < float(row["upper .95"]) < 1


def test_a_robust_standard_error_is_the_one_that_was_tested():
    assert records("coxph_robust_summary")[0]["se(coef)"] == "0.1391"


@pytest.mark.parametrize(
    "name",
    ["t_test", "t_test_less", "t_test_greater", "t_test_margin", "t_test_paired", "fisher_test"],
)
def test_a_printed_test_holds_what_broom_gives(name):
    (printed,), (exact,) = records(name), written(f"{name}_tidy")
    printed |= {
        "p.value": printed["p"],
        "estimate": printed.get("odds ratio") or printed["estimate"],
    }
    assert printed["alternative"] == exact["alternative"]
    for title in ("p.value", "estimate", "conf.low", "conf.high"):
        assert float(printed[title]) == pytest.approx(float(exact[title]), rel=5e-4)


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("t_test_margin", {"null": "1.5", "conf.level": "0.975", "t": "-3.829", "df": "397.58"}),
        ("t_test_tiny", {"p": "< 2.2e-16"}),
        ("prop_test", {"chisq": "8.2581", "estimate": "0.145", "alternative": "two.sided"}),
        ("emmeans_margin", {"contrast": "Low - Placebo", "null": "-1", "alternative": "greater"}),
        ("lm_summary", {"df": "397"}),
    ],
)
def test_what_r_says_in_sentences_becomes_columns(name, cells):
    assert records(name)[0].items() >= cells.items()


def test_a_remark_stays_below_its_table():
    assert grid_of(text_of("emmeans_tukey")).rows[-1].text.startswith("P value adjustment: tukey")


@pytest.mark.parametrize(
    "name",
    [
        *("frame", "frame_named", "frame_wrapped", "tibble"),
        *("table", "table_named", "table_tabs", "table_commas", "table_bare"),
    ],
)
def test_a_data_frame_printed_or_written(name):
    assert read(gmcp.run(TRIAL, R / f"{name}.txt")) == {
        "PFS@IA1": (0.00001, 310),
        "OS@IA1": (0.0853, 190),
    }


@pytest.mark.parametrize(
    ("names", "told"),
    [
        (["glm_print"], "summary(fit)"),
        (["tibble_cut"], "cut this table short"),
        (["survdiff"], "too few digits"),
        (["t_test_formula"], '"Placebo" minus "Drug"'),
        (["t_test", "prop_test"], "several analyses"),
        (["coxph_summary", "coxph_age_summary"], "several analyses"),
    ],
)
def test_output_that_is_not_read_is_refused_with_its_cause(refusal, names, told):
    assert told in refusal(TRIAL, "".join(map(text_of, names)))


def test_groups_in_an_unknown_order_are_a_doubt():
    text = text_of("t_test_formula").replace("Placebo", "A").replace("Drug", "B")
    assert '"A" minus "B"' in grid_of(text).doubts[0]


def test_a_listing_with_a_header_on_two_lines_and_an_empty_cell():
    listing = """
                                          Hazard      Pr >
    Endpoint                    Events     Ratio     ChiSq    95% CI

    Progression-free survival      310      0.61    <.0001    (0.49, 0.76)
    Overall survival                        0.82    0.1706    (0.62, 1.09)
    """
    assert table_of(listing) == [
        "Endpoint|Events|Hazard Ratio|Pr > ChiSq|95% CI",
        "Progression-free survival|310|0.61|<.0001|(0.49, 0.76)",
        "Overall survival||0.82|0.1706|(0.62, 1.09)",
    ]


def test_any_aligned_table_is_parted_as_it_was_made():
    generator = random.Random(1)
    names = ["OS", "Overall survival", "Dose 1", "Dose 10 mg", "High - Placebo", "Time to event"]
    for _ in range(300):
        titles = ["Endpoint", *generator.sample(["p", "Std. Error", "z value", "Hazard ratio"], 3)]
        table = [titles] + [
            [name, *(f"{generator.uniform(-3, 30):.{generator.randint(1, 6)}f}" for _ in range(3))]
            for name in generator.sample(names, generator.randint(1, 4))
        ]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        pad = generator.choice([str.ljust, str.rjust])
        gap = " " * generator.randint(2, 4)
        text = "\n".join(gap.join(map(pad, row, widths)) for row in table)
        assert table_of(text) == ["|".join(row) for row in table], text


def test_the_sides_that_one_row_shows_hold_for_its_column():
    def run(alpha, table):
        text = f"alpha {alpha}\nevery hypothesis {{ measure hazard ratio; lower is better }}\n"
        text += "hypothesis A { weight 1 }; hypothesis B; hypothesis C; A -> B -> C"
        return gmcp.run(gmcp.loads(text), io.StringIO(table))

    table = "hypothesis,z,p\nA,-5.000,<0.0001\nB,-2.500,0.0124\nC,"
    seen = run("0.025 one-sided", table + "-2.500,0.0124").observations["A", "final"]
    assert seen.understanding.sides == 2
    with pytest.raises(gmcp.GmcpError, match=r"C has .* another row shows to be 2-sided"):
        run("0.025 one-sided", table + ",0.02")
    result = run("0.05 two-sided", table.replace("0.0124", "0.0062") + ",0.04")
    assert result.rejected == ["A", "B"]
    assert "another row shows to be 1-sided" in " ".join(result.warnings)
