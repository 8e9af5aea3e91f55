"""The LaTeX commands that are read, by what they do."""

from __future__ import annotations

from ....runtime.greek import LETTERS
from ...syntax.functions import FUNCTIONS

GAP = "\x1f"  # a wide space, which may part two equations
SOFT = "\x1e"  # ends a line of the source that does not end a printed row
VARIANT = "\ue000"  # follows the other shape of a Greek letter, such as \varphi
DOT = "\u0307"


def _each(names: str, meaning: str = "") -> dict[str, str]:
    return {f"\\{name}": meaning for name in names.split()}


SYMBOLS = {
    **{f"\\{prefix}{name}": letter for name, letter in LETTERS.items() for prefix in ("", "up")},
    **{f"\\var{name}": letter + VARIANT * name.islower() for name, letter in LETTERS.items()},
    **{shape: letter + VARIANT for shape, letter in zip("ϵϑϰϱϕϖ", "εθκρφπ", strict=True)},
    **_each("cdot cdotp times ast", "*"),
    **_each("dd ud rmd dif diff mathd", " d"),
    **_each("{ lbrace lparen", "("),
    **_each("} rbrace rparen", ")"),
    **_each("coloneqq triangleq equiv", "="),
    **_each("ge geq geqslant", "≥"),
    **_each("quad qquad hfill", GAP),
    **_each(", ; : ! > / enspace thinspace medspace thickspace negthinspace space", " "),
    **_each("nonumber notag displaystyle textstyle limits nolimits allowbreak strut mathstrut", " "),
    **_each("small footnotesize scriptsize normalsize large centering noindent allowdisplaybreaks", " "),
    **_each("hline smallskip medskip bigskip relax protect xspace IEEEnonumber IEEEyesnumber IEEEyessubnumber", " "),
    **_each("scriptstyle scriptscriptstyle", " "),
    **_each("rm it"),
    "\\ ": " ",
    "\\\t": " ",
    "\\\r": " ",
    "\\": " ",
    "~": " ",
    "&": GAP,
    "$": GAP,
    r"\lbrack": "[",
    r"\rbrack": "]",
    r"\prime": "'",
    r"\partial": "∂",
    r"\ell": "ℓ",
    r"\div": "/",
    r"\Re": "R",
    r"\_": "_",
    r"\approx": "≈",
}
FUNCTION_NAMES = {f"\\{word}" for name, function in FUNCTIONS.items() for word in function.printed or (name,)}
SIZES = {r"\left", r"\right", *[f"\\{size}{side}" for size in ("big", "Big", "bigg", "Bigg") for side in ("", *"lrm")]}
FRACTIONS = set(_each("frac dfrac tfrac cfrac nicefrac sfrac"))
DERIVATIVES = set(_each("dv odv pdv"))
UPRIGHT = set(_each("mathrm mathit mathnormal operatorname text textrm textit textnormal textup mbox hbox"))
ROW_ENDS = {"\\\\", r"\cr", r"\newline"}
# Commands that print nothing of the mathematics, and how many arguments go with them.
UNPRINTED = {
    **dict.fromkeys(_each("label tag hspace vspace mspace phantom hphantom vphantom color noalign"), 1),
    **dict.fromkeys(_each("setlength addtolength"), 2),
}
# Commands whose argument is printed as it is, with no brackets around it.
WRAPPERS = set(_each("ensuremath boxed smash mathop mathord mathbin mathrel lefteqn shoveleft shoveright eqalign"))
# What an accent or a typeface adds to a name.
ACCENTS = {
    **{f"\\{name}": name for name in ("tilde", "hat", "bar", "check", "breve", "acute", "grave", "vec", "underline")},
    r"\widetilde": "tilde",
    r"\widehat": "hat",
    r"\overline": "bar",
    r"\mathring": "ring",
    r"\langle": "mean",
    **{f"\\math{name}": name for name in ("cal", "scr", "bb", "frak", "sf", "tt", "bf")},
    **_each("boldsymbol bm pmb textbf", "bf"),
}
TYPEFACES = {r"\cal": r"\mathcal", r"\bf": r"\mathbf", r"\sf": r"\mathsf", r"\tt": r"\mathtt"}
# What a sign adds to a name, as a subscript or a superscript.
MARKS = {
    **{f"\\{name}": name for name in ("infty", "dagger", "ddagger", "circ", "sharp", "flat", "diamond", "bullet")},
    r"\star": "filledstar",
    r"\dag": "dagger",
    "∞": "infty",
    "†": "dagger",
    "+": "plus",
    "-": "minus",
    r"\max": "max",
    r"\min": "min",
    r"\to": "to",
    r"\rightarrow": "to",
}

# Environments, without their stars, and how many arguments follow \begin.
DISPLAYS = {
    **dict.fromkeys(["equation", "align", "eqnarray", "gather", "multline", "flalign", "displaymath", "dmath"], 0),
    **dict.fromkeys(["alignat", "IEEEeqnarray", "numcases", "subnumcases", "empheq"], 1),
    "subeqnarray": 0,
}
CONTINUING = {"aligned": 0, "split": 0, "gathered": 0, "multlined": 0, "alignedat": 1}  # may start inside a formula
ENVIRONMENTS = {
    **DISPLAYS,
    **CONTINUING,
    **dict.fromkeys(["cases", "dcases", "rcases", "matrix", "subequations", "math", "linenomath", "center"], 0),
    **dict.fromkeys(["array", "IEEEeqnarraybox"], 1),
}
