"""Read YAML files into models, and word their mistakes for the user."""

import re
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from patflow.errors import InputError
from patflow.study.base import Model
from patflow.study.neighbours import settled
from patflow.study.text import clean, legacy_encoding, note, unicode_encoding
from patflow.study.typed import TWO_WAYS

MAX_BYTES = 2_000_000
MAX_NODES = 200_000
FORMAT = 1

M = TypeVar("M", bound=Model)


class _Loader(yaml.SafeLoader):
    """Without YAML 1.1's surprises: 010 is not 8, 1:30 is not 90, and NO and dates are text.

    15.000 stays text too, so that its field can ask whether thousands are meant.
    """

    def resolve(self, kind: Any, value: Any, implicit: Any) -> str:
        tag = super().resolve(kind, value, implicit)
        name = tag.rpartition(":")[2]
        if (
            name in ("timestamp", "value")
            or (name == "bool" and value.lower() not in ("true", "false"))
            or (name in ("int", "float") and re.search(r"^[-+]?0[\dxb_]|:", value))
            or (name == "float" and TWO_WAYS.fullmatch(value))
        ):
            return "tag:yaml.org,2002:str"
        return tag

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
            if isinstance(key, yaml.ScalarNode):
                if node.flow_style and key.value[:1].isdigit() and value.value == "":
                    raise yaml.MarkedYAMLError(
                        problem=f"the comma before '{key.value}' splits a number; "
                        "use a decimal point, and no thousands mark",
                        problem_mark=key.start_mark,
                    )
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"'{key.value}' is given twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def _decode(path: Path) -> str:
    raw = path.read_bytes()
    known = unicode_encoding(raw)
    encoding = known or legacy_encoding(raw)
    text = clean(raw.decode(encoding, "replace"))
    values = re.sub(r"(?m)(^|\s)#.*", "", text)
    if found := re.search(r"(?m)^.*\ufffd.*" if known else r"(?m)^.*[^\0-\x7f].*", values):
        note(
            f"{path.name} is not valid Unicode, and was read as {encoding}: "
            f"'{found[0].strip():.80}'. If that looks wrong, retype it and save the file as UTF-8."
        )
    return re.sub("[\u00a0\u2009\u202f]", " ", text)


def _too_many_nodes(data: Any) -> bool:
    """Aliases can unfold a small file without end."""
    pending = [data]
    for _ in range(MAX_NODES):
        if not pending:
            return False
        node = pending.pop()
        if isinstance(node, dict | list):
            pending.extend(node.values() if isinstance(node, dict) else node)
    return True


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: larger than the limit of {MAX_BYTES // 10**6} MB")
        text = _decode(path)
        data = yaml.load(text, _Loader)
    except IsADirectoryError:
        files = " or ".join(map(str, sorted(path.glob("*.y*ml"))[:3]))
        such = f", such as {files}" if files else ""
        raise InputError(f"{path}: is a folder; give a YAML file{such}") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        tabs = "; indent with spaces, not tabs" if "\\t" in str(error.problem) else ""
        raise InputError(f"{path}{line}: not valid YAML: {error.problem}{tabs}") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{path}: not a YAML text file: {error}") from None
    if not isinstance(data, dict):
        raise InputError(f"{path}: expected 'key: value' lines, starting with 'format: {FORMAT}'")
    if _too_many_nodes(data):
        raise InputError(f"{path}: holds more than the limit of {MAX_NODES:,} values")
    for part in (data, data.get("machine")):  # a study may hold its machine's file
        if isinstance(part, dict) and re.fullmatch(r"[0-9]{1,9}(\.0)?", str(part.get("format"))):
            part["format"] = number = int(float(part["format"]))
            if number > FORMAT:
                raise InputError(f"{path}: format {number} needs a newer patflow; upgrade it")
    return data


def _explain(error: ErrorDetails) -> str:
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in error["loc"])
    problem = error["msg"].removeprefix("Value error, ")
    if error["type"] == "missing":
        problem = "this key is required"
    elif error["type"] == "model_type":
        problem = f"expected 'key: value' entries here, not '{error['input']!s:.60}'"
    elif error["type"] == "literal_error":
        choices = error["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        nearest = get_close_matches(str(error["input"]).lower(), choices, n=1)
        problem = f"'{error['input']!s:.60}' is not one of {', '.join(choices)}"
        problem += f"; did you mean '{nearest[0]}'?" if nearest else ""
    return f"{key[1:]}: {problem}" if key else problem


def validate(model: type[M], data: dict[str, Any], path: Path, **context: Any) -> M:
    """Build `model` from the contents of the file at `path`, or raise InputError."""
    try:
        return model.model_validate(settled(data), context=context | {"folder": path.parent})
    except ValidationError as error:
        lines = [f"{path}: {_explain(details)}" for details in error.errors()[:5]]
        raise InputError("\n".join(lines)) from None
    except OSError as error:
        raise InputError(f"{path}: {error.filename!s:.200}: {error.strerror}") from None
