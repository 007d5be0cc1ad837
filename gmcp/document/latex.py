"""LaTeX: a whole article, from packages that every distribution has."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import zip_longest

from gmcp.document import page_fit
from gmcp.document.blocks import Bullets, Heading, Illustration, Listing, Paragraph, Printed, Table
from gmcp.document.latex_letters import beyond_pdflatex, font_setup, with_scripts
from gmcp.document.output import Writer
from gmcp.document.text import Text
from gmcp.document.typesetting import Run

# Of the text on an A4 page with these margins, in points.
_WIDTH, _HEIGHT = 453.0, 520.0
_PREAMBLE = r"""\documentclass[11pt,a4paper]{article}
\usepackage[margin=2.5cm]{geometry}
\usepackage{iftex,array,booktabs,longtable,graphicx,fancyvrb,textcomp}
\usepackage[font=small,labelfont=bf,labelsep=period,singlelinecheck=off,skip=4pt]{caption}
\IfFileExists{fvextra.sty}{\usepackage{fvextra}\fvset{breaklines,breakanywhere}}{}
\setlength{\parindent}{0pt}
\setlength{\parskip}{6pt plus 1pt}
\setlength{\emergencystretch}{3em}
\AtBeginDocument{\captionsetup[longtable]{width=\textwidth}}
\raggedbottom
\frenchspacing
\widowpenalty=10000 \clubpenalty=10000
\makeatletter\@beginparpenalty=10000\makeatother
\newcolumntype{L}[1]{>{\raggedright\arraybackslash}p{\dimexpr#1\linewidth-2\tabcolsep\relax}}
% It takes no width, so that a table has its final shape on the first run.
\newcommand\gmcpnote[1]{\makebox[0pt][l]{%
  \parbox[t]{\dimexpr\textwidth-2\tabcolsep\relax}{\raggedright\rule{0pt}{1.2em}#1}}}
% Numbered on the first run, and by \ref from the second on.
\newcommand\gmcpref[2]{\ifcsname r@#1\endcsname\ref{#1}\else#2\fi}
% Starts a new page unless this much is left.
\newcommand\gmcproom[1]{\par\ifdim\dimexpr\pagegoal-\pagetotal\relax<#1\relax\newpage\fi}"""
_SECTIONS = {1: "section", 2: "subsection", 3: "subsubsection"}
_ESCAPES = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\textquotedbl{}",
    "'": r"\textquotesingle{}",
    "`": r"\textasciigrave{}",
    # After \\ or \item these would be read as arguments.
    "[": "{[}",
    "*": "{*}",
    "\t": " ",
}
_LIGATURE = re.compile(r"([-,])(?=\1)")
_LONG_WORD = re.compile(r"[!-~]{20,}")


class LatexWriter(Writer):
    def content(self) -> bytes:
        pairs = zip_longest(self.blocks, self.blocks[1:])
        body = "\n\n".join(_room(block, after) + self.block(block) for block, after in pairs)
        lines = [_PREAMBLE, font_setup(body), r"\begin{document}", "", body, "", r"\end{document}"]
        if foreign := " ".join(beyond_pdflatex(body)[:5]):
            lines.insert(0, "% !TeX program = xelatex")
            self.notes.append(f"pdflatex cannot print {foreign}. Compile with xelatex or lualatex.")
        return "\n".join([*lines, ""]).encode("utf-8")

    def block(self, block: Printed) -> str:
        match block:
            case Heading():
                return rf"\{_SECTIONS[block.level]}*{{{self.text(block.text)}}}"
            case Paragraph(role="formula"):
                return rf"{{\centering {self.text(block.text)}\par}}"
            case Paragraph(role="reference"):
                return rf"\hangindent=2em {self.text(block.text)}"
            case Paragraph(role="lead"):
                return rf"{self.text(block.text)}\nopagebreak"
            case Paragraph():
                return self.text(block.text)
            case Bullets():
                items = "".join(f"\\item {self.text(item)}\n" for item in block.items)
                return f"\\begin{{itemize}}\\setlength{{\\itemsep}}{{0pt}}\n{items}\\end{{itemize}}"
            case Table():
                return self._table(block)
            case Illustration():
                return self._figure(block)
            case Listing():
                return _listing(block.text)

    def _table(self, table: Table) -> str:
        shares, size = page_fit.fit_columns(table, self, _WIDTH)
        widths = "".join(f"L{{{int(share * 10_000) / 10_000}}}" for share in shares)
        header = rf"\toprule {self._row(table.header, bold=True)} \\ \midrule"
        grouped = any(map(table.continues, range(len(table.rows))))
        rows = []
        for i, kept in enumerate(page_fit.rows_kept_with_next(table)):
            ends_group = grouped and i + 1 < len(table.rows) and not table.continues(i + 1)
            ending = r" \\*" if kept else r" \\"
            rows.append(self._row(table.rows[i]) + ending + ("[3pt]" if ends_group else ""))
        foot = ""
        if note := self.text(table.note):
            foot = rf"\multicolumn{{{len(table.header)}}}{{l}}{{\gmcpnote{{{note}}}}} \\"
        return "\n".join(
            [
                rf"{{\fontsize{{{size:g}}}{{{size * 1.3:g}}}\selectfont"
                rf"\setlength{{\tabcolsep}}{{{page_fit.PADDING:g}pt}}",
                rf"\begin{{longtable}}{{{widths}}}",
                rf"\caption{self._caption(table)} \\",
                rf"{header} \endfirsthead",
                rf"{header} \endhead",
                rf"\bottomrule \endfoot \bottomrule {foot} \endlastfoot",
                *rows,
                r"\end{longtable}}",
            ]
        )

    def _row(self, cells: Sequence[Text], *, bold: bool = False) -> str:
        return " & ".join((r"\bfseries " if bold else "") + self.text(cell) for cell in cells)

    def _figure(self, figure: Illustration) -> str:
        pdf = self.painted(figure, "pdf")
        if isinstance(pdf, str):
            picture = _escaped(pdf)
        else:
            share = page_fit.printed_width(figure, _WIDTH, _HEIGHT) / _WIDTH
            file = self.side_file(figure, "pdf", pdf)
            picture = f"\\includegraphics[width={share:.3f}\\linewidth]{{{file}}}"
        # Not a float: each figure must stay with the step or paragraph that it shows.
        return (
            "\\begin{minipage}{\\linewidth}\\vspace{4pt}\\centering\n"
            f"{picture}\n"
            f"\\captionof{{figure}}{self._caption(figure)}\n\\vspace{{6pt}}\\end{{minipage}}"
        )

    def _caption(self, block: Table | Illustration) -> str:
        anchor = self.labels[block.key].anchor
        return rf"{{{self.text(block.caption)}}}\label{{{anchor}}}"

    def marked_up(self, run: Run) -> str:
        if label := run.target:
            return rf"{label.kind}~\gmcpref{{{label.anchor}}}{{{label.number}}}"
        text = _escaped(run.text)
        styles = {"textbf": run.bold, "textit": run.italic}
        styles |= {"textsubscript": run.script == "sub", "textsuperscript": run.script == "sup"}
        for command in filter(styles.get, styles):
            text = rf"\{command}{{{text}}}"
        return text


def _escaped(text: str) -> str:
    # A NUL, which no text holds, marks where a word too long for its column may break.
    text = _LONG_WORD.sub(lambda word: "\0".join(re.findall(".{1,8}", word[0])), text)
    text = "".join(_ESCAPES.get(c, c) for c in unicodedata.normalize("NFC", text))
    return _LIGATURE.sub(r"\1\\kern0pt", with_scripts(text)).replace("\0", r"\allowbreak{}")


def _listing(text: str) -> str:
    name = "Verbatim"
    while rf"\end{{{name}}}" in text:
        name += "x"
    definition = (
        f"\\DefineVerbatimEnvironment{{{name}}}{{Verbatim}}{{}}\n" if name != "Verbatim" else ""
    )
    size = page_fit.listing_size(text, _WIDTH, 0.535)
    font = rf"fontsize=\fontsize{{{size:.1f}}}{{{size * 1.2:.1f}}}\selectfont"
    return f"{definition}\\begin{{{name}}}[{font}]\n{text}\n\\end{{{name}}}"


def _room(block: Printed, following: Printed | None) -> str:
    """LaTeX alone would leave a heading at the foot of a page, with its table on the next."""
    if not isinstance(block, Heading):
        return ""
    leads = isinstance(following, Paragraph) and following.role == "lead"
    return rf"\gmcproom{{{16 if leads else 7}em}}"
