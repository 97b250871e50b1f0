"""YAML built from the parser's events, so that no tag is ever run and no alias can multiply without bound.

Scalars follow YAML 1.2: `1e3` is a number, while `no` and `1:30` are text, and `010` is ten.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from ..errors import InputError
from . import limits
from .source import Source
from .wording import legible, shown

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_SPECIAL = {".inf": float("inf"), "+.inf": float("inf"), "-.inf": -float("inf"), ".nan": float("nan")}
_PLAIN_TAGS = {None, "!", *(f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "seq", "map"))}


def load(source: Source) -> Any:
    try:
        events = yaml.parse(source.text.replace("\xa0", " "), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        builder = _Builder(source, events)
        documents = [builder.value(next(events), 0) for e in events if isinstance(e, yaml.DocumentStartEvent)]
    except yaml.YAMLError as error:
        mark, cause = getattr(error, "problem_mark", None), getattr(error, "problem", None) or "a control character"
        place = f", line {mark.line + 1}" if mark else ""
        advice = " Indent with spaces, not tabs." if re.search(r"(?m)^ *\t", source.text) else ""
        raise InputError(f"{source.name}{place}: not valid YAML: {legible(cause)[:200]}.{advice}") from None
    documents = [document for document in documents if document is not None]
    if len(documents) > 1:
        raise InputError(f"{source.name}: the file holds {len(documents)} YAML documents. Keep one.")
    return documents[0] if documents else None


class _Builder:
    def __init__(self, source: Source, events: Iterator[Any]) -> None:
        self.source, self.events = source, events
        self.anchors: dict[str, tuple[Any, int]] = {}  # the value, and how many values it stands for
        self.count = 0

    def value(self, event: Any, depth: int) -> Any:
        if depth > limits.NESTING:
            raise limits.too_deep(self.source.name)
        before = self.count
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self._error(event, f"the alias {shown(event.anchor)} refers to nothing complete above it.")
            value, size = self.anchors[event.anchor]
            self._add(size)
            return value
        if event.tag not in _PLAIN_TAGS:
            raise self._error(event, f"the tag {shown(event.tag)} is not read. Write a plain value.")
        self._add(1)
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style or (event.tag or "").endswith("str") else _scalar(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.value(item, depth + 1) for item in self._until(yaml.SequenceEndEvent)]
        else:
            value = self._mapping(depth)
        if event.anchor:
            self.anchors[event.anchor] = value, self.count - before
        return value

    def _mapping(self, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key in self._until(yaml.MappingEndEvent):
            if not isinstance(key, yaml.ScalarEvent):
                raise self._error(key, "a key must be plain text.")
            if key.value in own:
                raise self._error(key, f"the key {shown(key.value)} is given twice. Keep one.")
            value = self.value(next(self.events), depth + 1)
            parts = value if isinstance(value, list) else [value]
            if key.value == "<<" and all(isinstance(part, dict) for part in parts):
                for part in reversed(parts):
                    merged.update(part)
            else:
                own[key.value] = value
        return merged | own

    def _until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self.events), end):
            yield event

    def _add(self, size: int) -> None:
        self.count += size
        if self.count > limits.DOCUMENT_VALUES:
            raise limits.too_many_values(self.source.name)

    def _error(self, event: Any, message: str) -> InputError:
        return InputError(f"{self.source.name}, line {event.start_mark.line + 1}: {message}")


def _scalar(text: str) -> Any:
    lower = text.lower()
    if lower in _WORDS:
        return _WORDS[lower]
    if re.fullmatch(r"[-+]?[0-9]{1,30}", text):
        return int(text)
    if re.fullmatch(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)(e[-+]?[0-9]+)?", lower):
        return float(text)
    return _SPECIAL.get(lower, text)
