"""What a reader did not take from a document."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from .account import Account, LeftOut

if TYPE_CHECKING:
    from xml.etree.ElementTree import Element

TEXT = "#text"  # stands for an element's own text among its attributes
_ABOUT_THE_FILE = ("schemaLocation", "noNamespaceSchemaLocation")


def unread_keys(account: Account, name: str, value: Any, path: str = "") -> Iterator[LeftOut]:
    """A table that was taken without being opened as `Fields` was taken whole."""
    if isinstance(value, list):
        for item in value:
            if isinstance(item, dict | list):
                yield from unread_keys(account, name, item, path)
    elif isinstance(value, dict) and account.was_opened(value):
        taken = account.keys_taken(value)
        for key, item in value.items():
            inner = f"{path}.{key}" if path else str(key)
            if key in taken:
                yield from unread_keys(account, name, item, inner)
            elif item is not None:
                yield LeftOut(name, "key", inner, cells=lambda item=item: [str(item)])


def unread_elements(account: Account, name: str, root: "Element") -> Iterator[LeftOut]:
    """The outermost elements in which nothing was opened, and the unread attributes and text of the others."""
    used: set[Element] = set()
    for element in reversed(list(root.iter())):  # children before their parents
        if account.was_opened(element.attrib) or not used.isdisjoint(element):
            used.add(element)
    waiting = [root]
    while waiting:
        element = waiting.pop()
        if element not in used:
            yield LeftOut(name, "element", element.tag, cells=lambda e=element: _names_in(e))
            continue
        taken = account.keys_taken(element.attrib)
        for key in (*element.attrib, *[TEXT] * bool((element.text or "").strip())):
            if key not in taken and key not in _ABOUT_THE_FILE:
                yield LeftOut(name, "attribute", f"{element.tag}.{key}")
        waiting += reversed(element)


def _names_in(element: "Element") -> list[str]:
    return [name for inner in element.iter() for name in (inner.tag, *inner.attrib)]
