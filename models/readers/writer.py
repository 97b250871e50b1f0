"""A train file's content as TOML."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np


def toml_text(document: Mapping[str, Any]) -> str:
    return "\n".join(_lines(document, "")).strip() + "\n"


def _is_tables(value: object) -> bool:
    return isinstance(value, list | tuple) and len(value) > 0 and all(isinstance(item, Mapping) for item in value)


def _lines(table: Mapping[str, Any], path: str) -> list[str]:
    simple, nested = [], []
    for key, value in table.items():
        name = key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)
        if isinstance(value, Mapping):
            nested += ["", f"[{path}{name}]", *_lines(value, f"{path}{name}.")]
        elif _is_tables(value):
            for item in value:
                nested += ["", f"[[{path}{name}]]", *_lines(item, f"{path}{name}.")]
        elif value is not None:
            simple.append(f"{name} = {_value(value)}")
    return simple + nested


def _value(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, str):
        return json.dumps("".join(c if c.isprintable() else " " for c in value), ensure_ascii=False)
    if isinstance(value, list | tuple | np.ndarray):
        return f"[{', '.join(map(_value, value))}]"
    return str(value) if isinstance(value, int) else f"{value:.10g}"
