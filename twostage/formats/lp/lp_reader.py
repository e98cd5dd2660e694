"""LP files in CPLEX's format, as Pyomo, PuLP, linopy, JuMP and the solvers write them.

HiGHS's reader is not used: it names no line, and cannot read every name that those tools write.
"""

import math
from collections.abc import Callable, Iterator
from pathlib import Path

from twostage.base.files.text import FilePath, LineError, read_text, warn
from twostage.formats.draft import INFINITE, Draft, bound_value, row_ends
from twostage.formats.lp.spelling import names_are_whole
from twostage.formats.lp.tokens import Token, Word, tokens
from twostage.models.program import Core

Terms = dict[int, float]

_REVERSED = {"L": "G", "G": "L", "E": "E"}
_UNSUPPORTED_SIGNS = {
    **dict.fromkeys("[]^*", "quadratic terms and products are not supported; write 3 x, not 3*x"),
    "->": "indicator constraints are not supported",
}


def read_lp(path: FilePath, *, encoding: str | None = None) -> Core:
    return _Reader(path, read_text(path, encoding=encoding, comment="\\")).read()


class _Reader:
    def __init__(self, path: FilePath, text: str) -> None:
        self.path = path
        self.draft = Draft()
        self.stream: Iterator[Token] = tokens(
            text, self.draft.columns, whole_names=names_are_whole(path, text)
        )
        self.next = self.last = next(self.stream)
        self.unused: list[int] = []
        self.binary: set[int] = set()

    def take(self) -> Token:
        self.last, self.next = self.next, next(self.stream)
        return self.last

    def at(self, *words: Word) -> bool:
        return self.next.word in words

    def error(self, cause: str) -> LineError:
        return LineError(self.path, self.last.line, cause)

    def expected(self, what: str) -> LineError:
        found = self.next
        if found.word is Word.FINISH:
            cause = "the file ends without End, so it may have been cut short."
        elif found.word is Word.OTHER and found.text in _UNSUPPORTED_SIGNS:
            cause = f"{_UNSUPPORTED_SIGNS[found.text]}."
        else:
            cause = f"expected {what}, not '{found.text[:80]}'."
        return LineError(self.path, found.line, cause)

    def read(self) -> Core:
        if not self.at(Word.SECTION) or self.next.text not in ("minimise", "maximise"):
            raise self.expected("Minimize or Maximize, which opens an LP file in CPLEX's format")
        maximise = self.take().text == "maximise"
        objective = self.take().text if self.at(Word.LABEL) else "objective"
        self.draft.cost, constant = self.expression()
        if not self.at(Word.SECTION):
            raise self.expected("+, - or Subject To")
        if math.isinf(constant):
            raise self.error("the objective has an infinite constant.")
        statements: dict[str, Callable[[], None]] = {
            "constraints": self.constraint,
            "bounds": self.bound,
            "general": lambda: self.draft.integer.add(self.variable()),
            "binary": lambda: self.binary.add(self.variable()),
        }
        while (section := self.take().text) != "end":
            while not self.at(Word.SECTION):
                if self.at(Word.FINISH):
                    raise self.expected("End")
                # Solvers write these headings even when nothing follows.
                if section not in statements:
                    raise self.error(f"the section '{section}' is not supported.")
                statements[section]()
        if not self.at(Word.FINISH):
            raise self.expected("nothing after End")
        self.finish()
        name = Path(self.path).name.split(".")[0]
        return Core(self.draft.program(), name, objective, constant, maximise)

    def sign(self) -> float:
        sign = 1.0
        while self.at(Word.SIGN):
            sign *= -1.0 if self.take().text == "-" else 1.0
        return sign

    def number(self) -> float:
        sign = self.sign()
        if not self.at(Word.NUMBER):
            raise self.expected("a number (variables belong on the left)")
        return sign * bound_value(float(self.take().text))

    def relation(self) -> str:
        if not self.at(Word.RELATION):
            raise self.expected("+, -, <=, >= or =")
        text = self.take().text
        return "L" if "<" in text else "G" if ">" in text else "E"

    def expression(self) -> tuple[Terms, float]:
        terms: Terms = {}
        constant = 0.0
        more = self.at(Word.SIGN, Word.NUMBER, Word.NAME)
        while more:
            value = self.sign()
            if not self.at(Word.NUMBER, Word.NAME):
                raise self.expected("a number or a variable")
            if self.at(Word.NUMBER):
                value *= bound_value(float(self.take().text))
            if self.at(Word.NAME):
                column = self.draft.column(self.take().text)
                terms[column] = terms.get(column, 0.0) + value
                if abs(terms[column]) >= INFINITE:
                    raise self.error(f"the coefficient of '{self.last.text}' counts as infinite.")
            else:
                constant += value
            more = self.at(Word.SIGN)
        if math.isnan(constant):
            raise self.error("infinite constants cancel.")
        return terms, constant

    def constraint(self) -> None:
        draft, row = self.draft, len(self.draft.rows)
        # No name holds a blank, so this one stands in until all the written names are known.
        name = self.take().text if self.at(Word.LABEL) else f" {row}"
        if name in draft.rows:
            raise self.error(f"two rows are named '{name}'.")
        draft.rows[name] = row
        terms, constant = self.expression()
        sense = self.relation()
        if terms:
            written = [(sense, self.number())]
        else:
            written = [(_REVERSED[sense], constant)]
            terms, constant = self.expression()
            if self.at(Word.RELATION):
                if self.relation() != sense or sense == "E":
                    raise self.error("a range needs <= twice, or >= twice.")
                written.append((sense, self.number()))
            elif not terms:
                written, constant = [(sense, constant)], written[0][1]
        if self.next.line == self.last.line and not self.at(Word.LABEL, Word.FINISH):
            raise self.expected("the end of the row (variables belong on the left)")
        ends = [row_ends(sense, value - constant) for sense, value in written]
        lower, upper = max(end[0] for end in ends), min(end[1] for end in ends)
        if math.isinf(constant) or lower == math.inf or upper == -math.inf:
            raise self.error("the row cannot reach an infinite value.")
        if constant and terms:
            warn(
                f"{self.path}, line {self.last.line}: the constant was moved to the right-hand "
                "side. Data for this row replace the right-hand side after the move."
            )
        draft.sides[row] = (lower if math.isfinite(lower) else upper, lower, upper)
        for column, value in terms.items():
            draft.add(row, column, value)

    def variable(self) -> int:
        if not self.at(Word.NAME):
            raise self.expected("a variable")
        name = self.take().text
        if name not in self.draft.columns:
            self.unused.append(len(self.draft.columns))
        return self.draft.column(name)

    def bound(self) -> None:
        written = []
        if not self.at(Word.NAME):
            value = self.number()
            written.append((_REVERSED[self.relation()], value))
        column = self.variable()
        if not written and self.next.text.lower() == "free":
            self.take()
            written = [("G", -math.inf), ("L", math.inf)]
        elif not written or self.at(Word.RELATION):
            written.append((self.relation(), self.number()))
        if len(written) == 2 and {sense for sense, _ in written} != {"L", "G"}:
            raise self.error("two bounds need <= twice, or >= twice.")
        for sense, value in written:
            if (sense != "L" and value == math.inf) or (sense != "G" and value == -math.inf):
                raise self.error("the variable cannot reach an infinite value.")
            if sense != "L":
                self.draft.lower[column] = value
            if sense != "G":
                self.draft.upper[column] = value

    def finish(self) -> None:
        draft, names = self.draft, list(self.draft.columns)
        if not names:
            raise self.error("the model has no variables.")
        for column in self.binary:
            draft.integer.add(column)
            draft.lower[column] = max(draft.lower.get(column, 0.0), 0.0)
            draft.upper[column] = min(draft.upper.get(column, 1.0), 1.0)
        rows = {}
        for name, row in draft.rows.items():
            if name.startswith(" "):
                name = f"c{row + 1}"
                while name in draft.rows:
                    name += "_"
            rows[name] = row
        draft.rows = rows
        if self.unused:
            warn(
                f"{self.path}: '{names[self.unused[0]]}' has a bound or a type, but is in no row "
                "and has no cost. Is it mistyped?"
            )
        if negative := [j for j, end in draft.upper.items() if end < 0 and j not in draft.lower]:
            warn(
                f"{self.path}: '{names[negative[0]]}' has a negative upper bound and keeps its "
                "lower bound of 0, so nothing is feasible. Give it a lower bound."
            )
