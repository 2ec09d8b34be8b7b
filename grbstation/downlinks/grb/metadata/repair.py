"""XML that is not well-formed, because a text was put into it unescaped. A fault costs at most its attribute."""

import re
from itertools import pairwise
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, ParseError
from xml.parsers import expat

from defusedxml.ElementTree import fromstring

_ILLEGAL = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_TERMINATORS = re.compile(r"""(?<!\0)\0++(?=["'<])|(?<=>)(\s*+)\0[\0\s]*+(?=<)""")  # as C leaves after a string
_COMMENT = re.compile(r"(?<=>)\s*+<!--.*?(?:-->|\Z)", re.S)
_REFERENCE = re.compile(r"&(?:(?:amp|lt|gt|quot|apos);|#([0-9]{1,7});|#x([0-9a-fA-F]{1,6});)?")
_TAG_START = re.compile(r"(?=</?(?:\w{1,20}:)?(?:attribute|variable|dimension|values|netcdf)[\s/>])")
_ATTRIBUTE = re.compile(r"<(?:\w+:)?attribute\s")
_VALUE = re.compile(
    r'(\svalue\s*=\s*")(.*?)(?="(?:\s++(?:name|type|separator)\s*+=\s*+"\w*+"){0,3}\s*+/?>\s*+\Z)', re.S
)
_VALUES = re.compile(r"(<(?:\w+:)?(?:values|attribute)[^<>]*(?<!/)>)(.*)", re.S)


def parse_xml(text: str) -> tuple[Element, bool]:
    """The root, and whether it took repairs. Raises ParseError if they do not help. Entities are never expanded."""
    try:
        return _parse(text), False
    except ParseError:
        pass
    # Taking a character out of a number would make another number, so it is replaced.
    text = _ILLEGAL.sub("\ufffd", _TERMINATORS.sub(r"\1", _COMMENT.sub("", text)))
    pieces = [_escaped(piece) for piece in _TAG_START.split(_REFERENCE.sub(_reference, text))]
    kept = [piece for piece, following in pairwise([*pieces, ""]) if not _is_broken_attribute(piece, following)]
    return _parse("".join(kept)), True


def _parse(text: str) -> Element:
    # Then it declares no entity, and the faster parser is safe. Expat would take text with NULs for UTF-16.
    if "<!DOCTYPE" not in text and "\0" not in text:
        return ElementTree.fromstring(text)
    return fromstring(text, forbid_entities=True, forbid_external=True)


def _reference(match: re.Match[str]) -> str:
    if match[0] == "&":
        return "&amp;"
    if not (match[1] or match[2]):
        return match[0]
    code = int(match[1]) if match[1] else int(match[2], 16)
    return "\ufffd" if code > 0x10FFFF or 0xD800 <= code < 0xE000 or _ILLEGAL.match(chr(code)) else match[0]


def _escaped(piece: str) -> str:
    """A tag and the text after it, with the brackets and quotation marks of its value escaped."""
    start = re.search(r"\svalue\s*=", piece) if _ATTRIBUTE.match(piece) else None
    if match := _VALUE.match(piece, start.start()) if start else _VALUES.match(piece):
        if re.search(r'"\s++\w++\s*+=\s*+"|<!\[CDATA\[', match[2]):  # markup, and not part of the value
            return piece
        return piece[: match.start(2)] + match[2].replace("<", "&lt;").replace('"', "&quot;") + piece[match.end(2) :]
    return piece


def _is_broken_attribute(piece: str, following: str) -> bool:
    """Tried alone, so that an open quotation mark cannot swallow the attributes after it."""
    if not _ATTRIBUTE.match(piece) or re.match(r"</(?:\w+:)?attribute", following):
        return False
    try:
        expat.ParserCreate().Parse(f"<a>{piece}</a>", True)
    except expat.ExpatError:
        return True
    return False
