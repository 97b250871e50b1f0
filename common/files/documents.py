"""TOML, JSON, YAML and XML, within limits."""

import re
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from . import limits
from .account import open_account
from .source import Source, SourceLike
from .unread import TEXT, unread_elements, unread_keys
from .wording import legible, shown

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+"""
_LONG_KEY = rf"(?m)(?:^|[{{,])[ \t\[]*+(?:{_KEY_PART}){{{limits.NESTING}}}"


def read_document(given: SourceLike) -> dict[str, Any]:
    """A TOML, JSON or YAML file as plain dicts, lists, strings and numbers. `Fields` checks what is in it."""
    source = Source.of(given)
    if source.kind not in ("toml", "json", "yaml"):
        what = "XML" if source.kind == "xml" else "a table or plain text"
        raise InputError(f"{source.name}: this is {what}, and TOML, JSON or YAML is needed here.")
    _check_size(source)
    try:
        if source.kind == "yaml":
            from .yaml_reader import load

            document = load(source)
        else:
            document = _toml(source) if source.kind == "toml" else _json(source)
    except RecursionError:
        raise limits.too_deep(source.name) from None
    if not isinstance(document, dict) or not document:
        raise InputError(f"{source.name}: the file must hold keys with values, and holds none at its top level.")
    _check_nesting(source, [document], lambda value: value.values() if isinstance(value, dict) else value, (dict, list))
    account = open_account()
    account.inputs.append(lambda: unread_keys(account, source.name, document))
    return document


def read_xml(given: SourceLike) -> "Element":
    """The root element, with namespaces taken off all names. Entities are refused."""
    from xml.etree.ElementTree import Element, ParseError

    from defusedxml import DefusedXmlException, ElementTree

    source = Source.of(given)
    _check_size(source)
    if source.text.count("<") > 2 * limits.DOCUMENT_VALUES:
        raise limits.too_many_values(source.name)
    try:  # the text is decoded already, and editors leave the declared encoding stale
        root = ElementTree.fromstring(re.sub(r"^<\?xml[^>]*\?>", "", source.text.lstrip()))
    except DefusedXmlException:
        raise InputError(f"{source.name}: XML entities are not read. Write their values out.") from None
    except ParseError as error:
        raise InputError(f"{source.name}: this is not well-formed XML ({legible(str(error))}).") from None
    _check_nesting(source, [root], iter, (Element,))
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
        element.attrib = {key.rpartition("}")[2]: value for key, value in element.attrib.items()}
    account = open_account()
    account.inputs.append(lambda: unread_elements(account, source.name, root))
    return root


def text_of(element: "Element | None") -> str:
    """An element's own text, which then counts as used. Its attributes are read through `Fields`."""
    if element is None:
        return ""
    open_account().keys_taken(element.attrib).add(TEXT)
    return (element.text or "").strip()


def _check_size(source: Source) -> None:
    most = limits.DOCUMENT_BYTES.get(source.kind, limits.FILE_BYTES)
    if len(source.data) > most:
        raise InputError(
            f"{source.name}: larger than the limit of {most // limits.MEGABYTE} MB for {source.kind.upper()}."
        )


def _check_nesting(source: Source, level: list[Any], children: Any, containers: tuple[type, ...]) -> None:
    for _ in range(limits.NESTING):
        level = [child for parent in level for child in children(parent) if isinstance(child, containers)]
        if not level:
            return
    raise limits.too_deep(source.name)


def _syntax_error(source: Source, line: int | None, cause: str) -> InputError:
    lines = source.text.split("\n")
    text = lines[line - 1] if line and line <= len(lines) else ""
    advice = ""
    if re.search("[“”„‘’«»]", text):
        advice = ' Use straight quotation marks (").'
    elif re.search(r"[=:]\s*-?\d+,\d", text):
        advice = " Write decimals with a point."
    elif re.search(r"[=:]\s*-?\d+\s\d{3}", text):
        advice = " Write numbers without spaces."
    elif "\xa0" in text:
        advice = " Replace the non-breaking space with an ordinary one."
    elif re.search(r"\\[^\\\"nt]", text):
        advice = " Write a path with / between folders."
    elif source.kind == "toml" and re.search(r"=\s*[^\W\d]", text):
        advice = " Put text in quotation marks, and write true and false in lower case."
    elif source.kind == "json" and re.search(r"^\s*([\]}]|//|/\*)|,\s*[\]}]", text):
        advice = " JSON allows no comments, and no comma before a closing bracket."
    place = f"{source.name}, line {line}" if line else source.name
    quoted = f" in {shown(text)}" if text.strip() else ""
    return InputError(f"{place}: not valid {source.kind.upper()}: {legible(cause)[:200]}{quoted}.{advice}")


def _toml(source: Source) -> Any:
    import tomllib

    if re.search(_LONG_KEY, source.text):  # tomllib takes quadratic time over one
        raise limits.too_deep(source.name)
    try:
        return tomllib.loads(re.sub(r"(?m)(?:^|(?<==))\xa0+|\xa0(?==)", " ", source.text))
    except ValueError as error:
        cause, _, place = str(error).partition(" (at ")
        line = re.match(r"line (\d+)", place)
        raise _syntax_error(source, int(line[1]) if line else None, cause[:1].lower() + cause[1:]) from None


def _json(source: Source) -> Any:
    import json

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        seen: dict[str, Any] = {}
        for key, value in pairs:
            if key in seen:
                raise InputError(f"{source.name}: the key {shown(key)} is given twice. Keep one.")
            seen[key] = value
        return seen

    try:
        return json.loads(source.text, object_pairs_hook=unique)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise _syntax_error(source, error.lineno, error.msg[:1].lower() + error.msg[1:]) from None
    except ValueError:
        raise _syntax_error(source, None, "a number has too many digits") from None
