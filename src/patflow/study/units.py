"""Quantities written as "148 m3/h", parsed to SI floats."""

import math
import re
import unicodedata
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainSerializer, ValidationInfo, WithJsonSchema

from patflow.constants import ATMOSPHERE, WATER_WEIGHT
from patflow.study.spellings import SPELLINGS, split_datum, squeeze
from patflow.study.text import note
from patflow.study.typed import GROUPED, TWO_WAYS, question, ungrouped

if TYPE_CHECKING:
    import pint

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_QUANTITY = re.compile(rf"\s*(?:({GROUPED})|({_NUMBER}))\s*(.*?)\s*", re.DOTALL)
_UNIT = re.compile(r"(?:1/)?[^\W\d][\w\s/*^().·°-]{0,40}|°")
# pint takes 1 Hz or 1/s for 1 rad/s, so speeds and angles come from SPELLINGS alone.
_SPELT_ONLY = ("rad/s", "rad")

_USUAL = {
    "rad/s": (20.0, 1.1e4),
    "m3/s": (1e-3, 30.0),
    "m2": (1e-5, 1.0),
    "W": (50.0, 2e7),
    "Pa": (0.0, 1e7),
    "kg/m3": (0.0, 2.5e4),
}
"""In SI units. Above this range, 1.400 is not 1400; below it, 1.234 is unlikely to be 1.234."""
_HIGHEST = {
    "head": 2000.0,
    "heads": 2000.0,
    "diameter": 3.0,
    "vapour_pressure": 1e5,
    "modulus": 1e12,
    "strength": 3e9,
}
"""The same, for the keys that end so."""

DRAWING_UNITS = {"m": (1e3, "mm"), "m2": (1e6, "mm2"), "rad": (180 / math.pi, "deg"), "": (1, "")}
"""By SI unit: the factor and the unit in which a dimension is shown."""


@cache
def _registry() -> "pint.UnitRegistry[Any]":
    import pint

    return pint.UnitRegistry()


@cache
def factor(unit: str, si_unit: str) -> float:
    """How many `si_unit` one `unit` is. Raises ValueError if it measures something else."""
    if unit == si_unit:
        return 1.0
    refusal = ValueError(f"'{unit}' is not a unit that converts to {si_unit}")
    plain = unicodedata.normalize("NFKC", unit).replace("\u2212", "-").strip()
    plain = split_datum(plain)[0] if si_unit == "Pa" else plain
    if plain != "mPa" and (size := SPELLINGS.get(si_unit, {}).get(squeeze(plain))):
        return size
    if si_unit in _SPELT_ONLY or plain.endswith("VA"):  # apparent power is not power
        raise refusal
    plain = re.sub(r"(?<=[a-z])-([123])\b", r"^-\1", plain)
    # One digit to a power: pint would evaluate any arithmetic that it is given.
    if not _UNIT.fullmatch(plain) or re.search(r"\d[\d\s]*(\d|\^|\*\*)", plain):
        raise refusal
    source, target = (re.sub(r"(?<=[a-z])([23])\b", r"**\1", u) for u in (plain, si_unit))
    try:
        return float(f"{_registry().Quantity(1.0, source).to(target).magnitude:.15g}")
    except Exception:  # pint's parser raises many unrelated types
        raise refusal from None


def _doubt(number: str, unit: str, si_unit: str, key: str) -> Literal["ask", "note", ""]:
    """Ask about 1.400 m3/h. 22.125 l/s, which a program may have written, is a decimal."""
    low, high = _USUAL.get(si_unit, (0.0, 0.0))
    value = abs(float(number)) * factor(unit, si_unit)
    high = next((most for end, most in _HIGHEST.items() if key.endswith(end)), high)
    if not TWO_WAYS.fullmatch(number) or 1000 * value > high:
        return ""
    # patflow stores values in their SI unit, and with no zero at the end. Those must always open.
    if number.endswith("0") or (value < low and unit != si_unit):
        return "ask"
    return "note" if 1000 * value < high / 3 else ""


def asks(text: object, si_unit: str, key: str) -> bool:
    """Whether `parse` would ask if this quantity has a thousands mark."""
    return not isinstance(text, Si) and _doubt(*_split(text, ""), si_unit, key) == "ask"


def _split(text: object, example: str) -> tuple[str, str]:
    """The number, without its thousands marks, and the unit."""
    mend = f"write it like '{example}'"
    plain = re.sub("[\u00a0\u2009\u202f]", " ", str(text).replace("\u2212", "-")).strip("“”‘’„")
    if not (match := _QUANTITY.fullmatch(plain)):
        raise ValueError(f"'{text}' is not a number with a unit; {mend}")
    grouped, number, unit = match.groups()
    if not unit:
        raise ValueError(f"{grouped or number} has no unit; {mend}")
    if unit.startswith(","):
        if (two_ways := TWO_WAYS.match(plain)) and not plain[two_ways.end() :][:1].isdigit():
            raise question(two_ways[0], plain[two_ways.end() :].strip())
        raise ValueError(f"'{text}' has a comma in its number; use a decimal point and {mend}")
    return number or ungrouped(grouped), unit


def parse(text: object, si_unit: str, example: str, key: str = "") -> float:
    """The SI value of a number and its unit. A bare number is refused: units are never guessed.

    `key` names the quantity, which may show whether 1.200 could have a thousands mark.
    """
    if isinstance(text, Si):
        return float(text)
    number, unit = _split(text, example)
    try:
        value = float(number) * factor(unit, si_unit)
    except ValueError as error:
        raise ValueError(f"{error}; write it like '{example}'") from None
    if not math.isfinite(value):
        raise ValueError(f"'{text}' is too large; write it like '{example}'")
    if (doubt := _doubt(number, unit, si_unit, key)) == "ask":
        raise question(number, unit)
    if doubt:
        note(f"'{number} {unit}' is read with a decimal point, not as {number.replace('.', '')}.")
    return value


def measures(text: object, si_unit: str) -> bool:
    """Whether the unit that follows a number converts to `si_unit`."""
    try:
        return bool(factor(_split(text, "")[1], si_unit))
    except ValueError:
        return False


def gauge(value: Any, datum: str | None) -> Any:
    """A pressure in Pa above the atmosphere. A vacuum is under it, whatever its sign."""
    return -abs(value) if datum == "vacuum" else value - ATMOSPHERE * (datum == "absolute")


def parse_pressure(text: object, example: str, datum: str, key: str = "") -> float:
    """In Pa, as `datum`: gauge or absolute. It is that already unless its unit says otherwise."""
    value = parse(text, "Pa", example, key)
    own = None if isinstance(text, Si) else split_datum(_split(text, example)[1])[1]
    return value if own in (None, datum) else gauge(value, own) + ATMOSPHERE * (datum == "absolute")


def is_pressure(text: object) -> bool:
    """mH2O is also a length, and as a head it counts as one."""
    return measures(text, "Pa") and not measures(text, "m")


def parse_head(text: object, datum: str | None = None) -> float:
    """In m: a length, or a pressure of cold water. A `datum` makes it a level, not a difference."""
    example = "40 m' or '4 bar"
    if not is_pressure(text):
        return parse(text, "m", example, "head")
    if datum:
        return parse_pressure(text, example, datum) / WATER_WEIGHT
    if split_datum(unit := _split(text, example)[1])[1] in ("absolute", "vacuum"):
        note(
            f"a head in '{unit}' is read as a difference of pressures, with no atmosphere taken "
            "off. If it is the pressure on one side, give the difference between the two instead."
        )
    return parse(text, "Pa", example) / WATER_WEIGHT


def accuracy(text: str, si_unit: str, example: str) -> tuple[float, float]:
    """An instrument's error, "0.5 %" of the reading or "0.02 bar", as (relative, absolute)."""
    if text.strip().endswith("%"):
        errors = parse(text, "%", "0.5 %") / 100, 0.0
    else:
        errors = 0.0, parse(text, si_unit, f"0.5 %' or '{example}")
    if min(errors) < 0:
        raise ValueError(f"'{text}' is negative; give the size of the error")
    return errors


class Si(float):
    """A value that code passes to a model, already in SI units."""


def quantity(si_unit: str, example: str) -> Any:
    """Annotation for a float field that files give with a unit."""

    def read(text: object, info: ValidationInfo) -> float:
        return parse(text, si_unit, example, info.field_name or "")

    return Annotated[
        float,
        BeforeValidator(read),
        PlainSerializer(lambda value: f"{float(value)!r} {si_unit}", when_used="json"),
        WithJsonSchema({"type": "string", "examples": [example]}),
    ]


def _positive(si_unit: str, example: str) -> Any:
    return Annotated[quantity(si_unit, example), Field(gt=0)]


def _absolute(text: object, info: ValidationInfo) -> Si:
    return Si(parse_pressure(text, "2.3 kPa", "absolute", info.field_name or ""))


def _head(datum: str | None = None) -> Any:
    read = BeforeValidator(lambda text: Si(parse_head(text, datum)))
    return Annotated[_positive("m", "40 m"), read]


def _fraction(value: object) -> object:
    value = float(value) if isinstance(value, str) and re.fullmatch(_NUMBER, value) else value
    if isinstance(value, str) and value.strip().endswith("%"):
        return parse(value, "%", "78.7 %") / 100
    if isinstance(value, bool):
        raise ValueError("give a number, such as 0.787 or '78.7 %'")
    if isinstance(value, int | float) and 1 < value <= 100:
        raise ValueError(f"{value:g} is above 1; write {value / 100:g} or '{value:g} %'")
    return value


Fraction = Annotated[float, BeforeValidator(_fraction), Field(gt=0, le=1)]

if TYPE_CHECKING:
    Length = float
    Height = float
    Head = float
    GaugeHead = float
    Offset = float
    Area = float
    Angle = float
    Flow = float
    Speed = float
    FlowOrZero = float
    SpeedOrZero = float
    Power = float
    Pressure = float
    Density = float
    Viscosity = float
    Duration = float
else:
    Length = _positive("m", "189 mm")
    Height = _positive("m", "12 m")
    Head = _head()
    GaugeHead = _head("gauge")
    Offset = quantity("m", "-0.2 m")
    Area = _positive("m2", "3200 mm2")
    Angle = _positive("rad", "25 deg")
    Flow = _positive("m3/s", "40 l/s")
    Speed = _positive("rad/s", "2900 rpm")
    FlowOrZero = Annotated[quantity("m3/s", "40 l/s"), Field(ge=0)]
    SpeedOrZero = Annotated[quantity("rad/s", "2900 rpm"), Field(ge=0)]
    Power = _positive("W", "20 kW")
    Pressure = Annotated[_positive("Pa", "2.3 kPa"), BeforeValidator(_absolute)]
    Density = _positive("kg/m3", "998 kg/m3")
    Viscosity = _positive("Pa s", "1 mPa s")
    Duration = _positive("s", "30 s")
