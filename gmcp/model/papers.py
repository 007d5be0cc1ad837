"""The papers that several methods cite, or that a document cites itself."""

from gmcp.model.method import Paper

BRETZ_2009 = Paper(
    "Bretz et al.",
    2009,
    "Bretz F, Maurer W, Brannath W, Posch M",
    "A graphical approach to sequentially rejective multiple test procedures",
    "Statistics in Medicine",
    "28, 586–604",
)
BRETZ_2011 = Paper(
    "Bretz et al.",
    2011,
    "Bretz F, Posch M, Glimm E, Klinglmueller F, Maurer W, Rohmeyer K",
    "Graphical approaches for multiple comparison procedures using weighted Bonferroni, "
    "Simes, or parametric tests",
    "Biometrical Journal",
    "53, 894–913",
)
JENNISON_TURNBULL = Paper(
    "Jennison and Turnbull",
    1989,
    "Jennison C, Turnbull BW",
    "Interim analyses: the repeated confidence interval approach",
    "Journal of the Royal Statistical Society, Series B",
    "51, 305–361",
)
LAN_WITTES = Paper(
    "Lan and Wittes",
    1988,
    "Lan KKG, Wittes J",
    "The B-value: a tool for monitoring data",
    "Biometrics",
    "44, 579–585",
)
MARCUS = Paper(
    "Marcus et al.",
    1976,
    "Marcus R, Peritz E, Gabriel KR",
    "On closed testing procedures with special reference to ordered analysis of variance",
    "Biometrika",
    "63, 655–660",
)
MAURER_BRETZ = Paper(
    "Maurer and Bretz",
    2013,
    "Maurer W, Bretz F",
    "Multiple testing in group sequential trials using graphical approaches",
    "Statistics in Biopharmaceutical Research",
    "5, 311–320",
)
PAMPALLONA = Paper(
    "Pampallona et al.",
    2001,
    "Pampallona S, Tsiatis AA, Kim K",
    "Interim monitoring of group sequential trials using spending functions for the "
    "type I and type II error probabilities",
    "Drug Information Journal",
    "35, 1113–1121",
)
SCHOENFELD = Paper(
    "Schoenfeld",
    1981,
    "Schoenfeld D",
    "The asymptotic properties of nonparametric tests for comparing survival distributions",
    "Biometrika",
    "68, 316–319",
)
STRASSBURGER_BRETZ = Paper(
    "Strassburger and Bretz",
    2008,
    "Strassburger K, Bretz F",
    "Compatible simultaneous lower confidence bounds for the Holm procedure and other "
    "Bonferroni-based closed tests",
    "Statistics in Medicine",
    "27, 4914–4927",
)
XI_TAMHANE = Paper(
    "Xi and Tamhane",
    2015,
    "Xi D, Tamhane AC",
    "Allocating recycled significance levels in group sequential procedures for multiple endpoints",
    "Biometrical Journal",
    "57, 90–107",
)
POSCH = Paper(
    "Posch et al.",
    2005,
    "Posch M, Koenig F, Branson M, Brannath W, Dunger-Baldauf C, Bauer P",
    "Testing and estimation in flexible group sequential designs with adaptive treatment selection",
    "Statistics in Medicine",
    "24, 3697–3714",
)
