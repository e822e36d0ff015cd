"""JSON and XML as one kind of tree: objects, lists and plain values."""

from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from gridfront.errors import refusal
from gridfront.spec.parsing import load_json

Tree = dict[str, Any]

_MOST_VALUES = 3_000_000
_MOST_ELEMENTS = 1_500_000
_DEEPEST = 40
_CHUNK = 1 << 18
_LONGEST_TEXT = 300


def json_tree(text: str) -> Any:
    if text.count(",") > _MOST_VALUES:
        raise refusal((), f"The file holds more than {_MOST_VALUES:,} values. Send it in parts.")
    first, _, rest = text.strip().partition("\n")
    if first.rstrip().endswith("}") and first.startswith("{") and rest.startswith("{"):  # a record a line
        text = f"[{','.join(line for line in text.splitlines() if line.strip())}]"
    return load_json(text)


def xml_tree(text: str) -> tuple[str, Tree]:
    """The root's name and content. Attributes count as children, and a name that repeats gives a list."""
    builder = _Builder()
    parser = DefusedXMLParser(target=builder, forbid_dtd=True)
    # Called by expat itself, the builder takes half the time. The guards against entities stay as they are.
    expat = parser.parser
    expat.ordered_attributes = False
    expat.StartElementHandler, expat.EndElementHandler = builder.start, builder.end
    text, quiet = text.lstrip(), 0
    try:
        for first in range(0, len(text), _CHUNK):
            before = builder.elements
            parser.feed(text[first : first + _CHUNK])
            if (quiet := 0 if builder.elements > before else quiet + 1) > 4:
                raise refusal((), "The XML has a tag or a text that is too large.")
        parser.close()
    except DefusedXmlException:
        raise refusal(
            (), "The XML declares a document type or entities, which no data service sends."
        ) from None
    except (ParseError, UnicodeError) as error:
        raise refusal((), f"Not valid XML: {error}.") from None
    [(root, content)] = builder.stack[0].items()
    return root, content if isinstance(content, dict) else {}


def children(node: Any, name: str) -> list[Tree]:
    found = node.get(name) if isinstance(node, dict) else None
    return [each for each in (found if isinstance(found, list) else [found]) if isinstance(each, dict)]


def text_at(node: Any, *path: str) -> str:
    for name in path:
        node = node.get(name) if isinstance(node, dict) else None
    node = node.get("value") if isinstance(node, dict) else node
    return node if isinstance(node, str) else ""


def leaves(node: Tree, prefix: str = "", depth: int = 0) -> Iterator[tuple[str, Any]]:
    """The plain values of an object and of those within it, by dotted name. Lists are left out."""
    for name, value in node.items():
        if type(value) is dict:
            if depth < 6:
                yield from leaves(value, f"{prefix}{name}.", depth + 1)
        elif type(value) is not list:
            yield prefix + name, value


class _Builder:
    def __init__(self) -> None:
        self.stack: list[Tree] = [{}]
        self.elements = 0
        self._text = ""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self.elements += 1 + len(attributes)
        if self.elements > _MOST_ELEMENTS or len(self.stack) > _DEEPEST:
            raise refusal((), "The XML is too large or too deeply nested. Send it in parts.")
        self.stack.append(
            {name.rpartition("}")[2]: each for name, each in attributes.items()} if attributes else {}
        )
        self._text = ""

    def data(self, text: str) -> None:
        if len(self._text) < _LONGEST_TEXT:
            self._text = (self._text + text).lstrip()

    def end(self, tag: str) -> None:
        node, text, name = self.stack.pop(), self._text.rstrip()[:_LONGEST_TEXT], tag.rpartition("}")[2]
        content, parent, self._text = (
            ({**node, "value": text} if text else node) if node else text,
            self.stack[-1],
            "",
        )
        if name not in parent:
            parent[name] = content
        elif type(parent[name]) is list:
            parent[name].append(content)
        else:
            parent[name] = [parent[name], content]

    def close(self) -> None:
        """The tree is in `stack`."""
