"""A linear programme as a file states it, in exact decimals."""

from dataclasses import dataclass, field
from decimal import Decimal

from gpu_mokp._io.instances.source import Source
from gpu_mokp._model.caveats import caveat
from gpu_mokp._model.errors import InputError
from gpu_mokp._model.names import quoted

ZERO, ONE, ENDLESS = Decimal(0), Decimal(1), Decimal("inf")
_AS_GOOD_AS_ENDLESS = 1e20  # by the convention of CPLEX and HiGHS; others write 1e30


@dataclass
class Variable:
    line: int  # where it first occurs
    lower: Decimal = ZERO
    upper: Decimal = ENDLESS
    is_integer: bool = False

    def make_binary(self) -> None:
        self.lower, self.upper, self.is_integer = max(self.lower, ZERO), min(self.upper, ONE), True


@dataclass
class Row:
    """A constraint, or an objective, which has no bounds."""

    name: str
    terms: dict[str, Decimal] = field(default_factory=dict)
    constant: Decimal = ZERO
    lower: Decimal = -ENDLESS
    upper: Decimal = ENDLESS
    is_reversed: bool = False  # an objective of negative weight has the other sense
    priority: Decimal = ZERO

    def add(self, variable: str, coefficient: Decimal) -> None:
        self.terms[variable] = self.terms.get(variable, ZERO) + coefficient


@dataclass
class Programme:
    source: Source
    minimize: bool = True
    objectives: list[Row] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    variables: dict[str, Variable] = field(default_factory=dict)

    def variable(self, name: str, line: int) -> Variable:
        if name not in self.variables:
            self.variables[name] = Variable(line)
        return self.variables[name]

    def bound(self, word: str, line: int) -> Decimal:
        try:
            size = abs(float(word))
        except ValueError:
            size = float("nan")
        if size != size or "_" in word:
            raise self.source.error(f"expected a number, found {quoted(word)}", line)
        if size >= _AS_GOOD_AS_ENDLESS:
            return -ENDLESS if word.startswith("-") else ENDLESS
        return Decimal(word) if size else ZERO

    def number(self, word: str, line: int) -> Decimal:
        if (value := self.bound(word, line)).is_infinite():
            raise self.source.error(f"the number {quoted(word)} is too large", line)
        return value

    def refusal(self, what: str, line: int) -> InputError:
        return self.source.error(
            f"{what}; only linear models in bounded whole numbers can be solved", line
        )

    def report_priorities(self) -> None:
        if len({objective.priority for objective in self.objectives}) > 1:
            caveat(
                "%s: the objectives' priorities are not used: all are traded off", self.source.where
            )
