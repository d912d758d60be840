"""The XML elements that both parts of a Digital Calibration Certificate use."""

import re
from xml.etree.ElementTree import Element, SubElement

from app.reports import _statements as stated
from procedures.equipment import Device, Equipment
from procedures.text import Text, Words, text

SPACES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
_NOT_XML = re.compile("[^\t\n\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


def new_root() -> Element:
    spaces = {f"xmlns:{name}": uri for name, uri in SPACES.items()}
    return Element("dcc:digitalCalibrationCertificate", spaces, schemaVersion="3.2.1")


def add(parent: Element, path: str, content: object = None, **attributes: str) -> Element:
    for tag in path.split("/"):
        parent = SubElement(parent, tag if ":" in tag else f"dcc:{tag}")
    parent.attrib.update(attributes)
    if content is not None:
        parent.text = _NOT_XML.sub(lambda found: f"[U+{ord(found[0]):04X}]", str(content)).strip() or "-"
    return parent


def say(parent: Element, path: str, words: Words) -> Element:
    holder = add(parent, path)
    if isinstance(words, str) or words.en == words.zh:
        add(holder, "content", text(words).en)
    else:
        add(holder, "content", words.zh, lang="zh")
        add(holder, "content", words.en, lang="en")
    return holder


def identify(parent: Element, issuer: str, value: str, name: Text) -> None:
    one = add(parent, "identification")
    add(one, "issuer", issuer)
    add(one, "value", value)
    say(one, "name", name)


def describe_equipment(one: Element, thing: Equipment) -> None:
    if thing.maker:
        say(one, "manufacturer/name", thing.maker)
    if thing.model:
        add(one, "model", thing.model)
    names = add(one, "identifications")
    identify(names, "manufacturer", thing.serial, Text("Serial number", "出厂编号"))
    if isinstance(thing, Device) and thing.asset:
        identify(names, "customer", thing.asset, stated.ASSET)


def certificate_words(number: str, expires: object, issuer: Words = "") -> Text:
    by = Text(", issued by ", "，溯源机构 ") + issuer if issuer else ""
    return (
        Text(f"; certificate {number}", f"；证书编号 {number}")
        + by
        + Text(f", valid until {expires}", f"，有效期至 {expires}")
    )
