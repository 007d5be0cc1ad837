"""Each doubt and refusal of the reader, on the smallest table that draws it."""

import io

import pytest

import gmcp
from gmcp.tables.read import Options, read_case

HAZARD, MEAN = "measure hazard ratio; lower is better", "measure mean difference; lower is better"
LOOKS = "at IA (200 events), FA (400 events); spend pocock"


def read(stated, table, design=""):
    analyses = "analyses IA, FA" if "IA" in stated else ""
    hypothesis = f"hypothesis H {{ weight 1; {stated} }}"
    strategy = gmcp.loads("\n".join(["alpha 0.025 one-sided", analyses, design, hypothesis]))
    header, *rows = table.split("\n")
    text = "\n".join([f"hypothesis,{header}", *(f"H,{row}" for row in rows)])
    return read_case(strategy, io.StringIO(text), Options())


@pytest.mark.parametrize(
    ("stated", "table", "told"),
    [
        ("", "HR,1-sided p\n1.4,0.01", "usually a harm"),
        (HAZARD, "z\n2.4", "positive z, which is read as a harm"),
        (HAZARD, "p,statistic\n0.01,17.2", "not its z or chi-square"),
        (HAZARD, "p,remark\n0.01,p-values are adjusted", "not adjusted for multiplicity"),
        (MEAN, "t\n-2.1", "no degrees of freedom"),
        (HAZARD, "z,Sig level\n-2.4,0.016", 'is decided without "0.016"'),
        (MEAN, "estimate,se,lower,upper\n-2.00,0.50,-3.60,-0.40", "does not fit its interval"),
        (f"{MEAN}; margin 0.1", "difference,se\n-2.0,1.5", "in different units"),
        (f"{HAZARD}; {LOOKS}", "analysis,p,events\nIA,0.01,80/120", "read as 80 events"),
        (
            f"{HAZARD}; {LOOKS}",
            "analysis,log HR,se\nIA,-0.3,0.141\nFA,-0.3,0.141",
            "like that of one stage alone",
        ),
    ],
)
def test_what_is_doubted(stated, table, told):
    assert any(told in doubt.text for doubt in read(stated, table).doubts)


@pytest.mark.parametrize(
    ("stated", "table", "told"),
    [
        (HAZARD, "coef,HR,p\n0.3,0.7,0.01", "not one effect"),
        (HAZARD, "HR,lower,upper\n0.50,0.60,0.90", "cannot have the confidence limits"),
        (HAZARD, "HR,lower,upper\n0.7,0.9,0.6", "above the upper limit"),
        (HAZARD, "HR,p,alternative\n0.7,0.01,greater", "the strategy says that lower is better"),
        (f"{HAZARD}; margin 1.3", "HR,log_se,margin\n0.9,0.1,1.2", "in the strategy is 1.3"),
        (MEAN, "estimate,se\n-0.5%,0.2", "percent sign on only some"),
        (MEAN, "estimate\n-2.9 (1.1)", "what its second number is"),
        (HAZARD, "chisq\n6.1", "does not show the direction"),
        (HAZARD, "z,1-sided p\n-2.400,0.0164", "not 1-sided as stated"),
        (HAZARD, "HR,log_se,2-sided p\n0.90,0.10,0.0001", "which disagree"),
        (LOOKS, "analysis,p,events,events drug,events placebo\nIA,0.1,200,90,120", "add up to 210"),
        (LOOKS, "analysis,p,events drug,events placebo\nIA,0.1,90,", "for one arm alone"),
    ],
)
def test_what_is_refused(stated, table, told):
    with pytest.raises(gmcp.ResultsError, match=told):
        read(stated, table)


def test_standard_errors_settle_whether_a_bare_result_is_of_its_stage():
    def doubts(error):
        table = f"analysis,difference,se\nIA,-0.3,0.141\nFA,-0.3,{error}"
        stated = f"{MEAN}; {LOOKS.replace('events', 'patients')}"
        return [d.text for d in read(stated, table, "combine stages by inverse_normal").doubts]

    assert doubts(0.141) == []
    assert "precision of all the data so far" in doubts(0.1)[0]


def test_a_bare_later_stage_is_doubted_outright_where_the_earlier_is_elsewhere():
    (doubt,) = read(LOOKS, "analysis,p\nFA,0.01", "combine stages by inverse_normal").doubts
    assert ("stage_p" in doubt.text, doubt.otherwise) == (True, ())
