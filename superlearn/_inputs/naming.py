"""What a column's name says of it, and how messages refer to a column."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from functools import lru_cache

_ROLES = {"y": "outcome", "sample_weight": "weight", "groups": "cluster"}
# What follows a noun to make it an identifier, as in "patient_id" or "wardno".
_KEY = r"(?:id|ident|identifier|no|nr|num|number|code|key|name)"
_PERSON = r"(?:patient|participant|person|subject|subj|respondent|individual|animal)"
# These are persons only with a key after them: "child" and "case" are often 0/1, "pat" patents.
_SHORT_PERSON = (
    r"(?:pat|pt|part|pers|sub|usubj|resp|ind|indiv|case|child|kid|baby|woman|student|pupil|member"
    r"|client|customer|user|worker|employee|infant|volunteer|record|study|unique)"
)
_IDENTIFIER = re.compile(
    rf"(?:.*_)?(?:{_PERSON}_?{_KEY}|{_SHORT_PERSON}_?(?:id|no|nr|identifier)|mrn|seqn|pidp?|ptnum)"
    rf"|{_PERSON}|id_?(?:{_KEY}|{_PERSON}|pat|pt|pers)?|ident|identifier|[usc]id|eid|lopnr|pnr"
)
_ROW_LABEL = re.compile(r"(id|id_?(num|no)|index|seqn|^unnamed: \d+|^rownames)$", re.IGNORECASE)
_PLACE = re.compile(
    r"site|ward|hosp|clinic|cent(er|re)|practice|facility|provider|doctor|physician|surgeon|inst"
    r"|school|class|teacher|village|communit|district|county|region|state|countr|city|town|area"
    r"|zip|post_?code|tract|cluster|psu|strat|block|batch|house|hh|fam|mother|mom|litter|pair"
    r"|match|trial|cohort"
)
# These may as well number a few studies, or a family's children in order.
_PERSON_OR_SET = re.compile(
    rf"(?:.*_)?(?:study_?{_KEY}|(?:case|child|kid|baby|infant|member|part|pers(?:on)?)_?n[a-z]+)"
)
_CODE = re.compile(
    r"(?:.*_)?(?:site|hosp(?:ital)?|clinic|cent(?:er|re)|inst(?:itution)?|practice|ward|school"
    r"|village|district|county|region|state|country|zip|occupation|industry|id|code|type)"
    rf"(?:_?{_KEY})?"
)
_SEX = re.compile(r"sex|gender|female|male|woman|girl|boy")
_TRAIT = re.compile(
    r"(?:.*_)?(?:age|bmi|height|race|ethnicity|birth_?year|yob|educ(?:ation)?)(?:_.*)?"
)


@dataclass(frozen=True)
class Source:
    """Where values came from: the argument of `fit`, and the column's name if it has one."""

    argument: str
    name: Hashable = None
    position: int | None = None  # in an array X, whose columns have no names

    @property
    def subject(self) -> str:
        """The subject of a sentence about the values."""
        if self.argument == "X":
            return f"Column {self.columns[0]!r}"
        role = _ROLES.get(self.argument, self.argument)
        return f"The {role}" if self.name is None else f"The {role} {self.name!r}"

    @property
    def columns(self) -> tuple[Hashable, ...]:
        """For a finding's `columns`."""
        return tuple(label for label in (self.name, self.position) if label is not None)

    @property
    def code(self) -> str:
        """The Python expression for a named column, or for a whole argument."""
        return self.argument if self.name is None else f"frame[{self.name!r}]"

    def recode(self, call: str) -> str:
        """The line of code that applies a Series' method, such as "map(...)", to the values."""
        if self.position is not None:  # an array of integers could not hold NaN
            return f"X = pd.DataFrame(X); X[{self.position}] = X[{self.position}].{call}"
        series = f"pd.Series({self.code})" if self.name is None else self.code
        return f"{self.code} = {series}.{call}"


@lru_cache(maxsize=1024)
def _words(name: Hashable) -> str:
    """A name in lower case, with underscores between its words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", str(name))
    return re.sub(r"[\W_]+", "_", spaced.lower()).strip("_")


def names_a_person(name: Hashable) -> bool:
    """Whether it is a usual name for a person's identifier, such as "id" or "PatientNo"."""
    return bool(_IDENTIFIER.fullmatch(_words(name)))


def may_name_a_set(name: Hashable) -> bool:
    """Whether a name for a person's identifier has that other use, as "study_id" has."""
    return bool(_PERSON_OR_SET.fullmatch(_words(name)))


def names_a_code(name: Hashable) -> bool:
    """Whether the numbers in a column of this name stand for categories, as in "hospital"."""
    return bool(_CODE.fullmatch(_words(name)))


def names_a_row(name: Hashable) -> bool:
    """Whether a column of this name that differs in every row is an identifier."""
    return bool(_ROW_LABEL.search(str(name))) or names_a_person(name)


def names_a_place(name: Hashable) -> bool:
    """Whether it is a usual name for a site, a household or another set of people."""
    return bool(_PLACE.search(_words(name)))


def names_a_trait(name: Hashable) -> bool:
    """Whether it is a usual name for what describes a person, such as sex or age."""
    return names_sex(name) or bool(_TRAIT.fullmatch(_words(name)))


def names_sex(name: Hashable) -> bool:
    return bool(_SEX.fullmatch(_words(name)))
