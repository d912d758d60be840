"""Other people's readers of a Digital Calibration Certificate."""

import re
import sys
from pathlib import Path
from unittest import mock

import signxml
from lxml import etree


def schema(folder):
    class Local(etree.Resolver):
        def resolve(self, url, _, context):
            name = url.rpartition("/")[2]
            found = (
                folder / name if (folder / name).exists() else next(Path(signxml.__file__).parent.rglob(name))
            )
            return self.resolve_filename(str(found), context)

    parser = etree.XMLParser(no_network=True)
    parser.resolvers.add(Local())
    return etree.XMLSchema(etree.parse(str(folder / "dcc.xsd"), parser))


def read_by_pydcc(path):
    # It needs certvalidator only for XML signatures, and that cannot load OpenSSL 3.
    sys.modules.setdefault("certvalidator", mock.Mock())
    from dcc.dcc import DCC

    found = {}
    with mock.patch("dcc.dcc.DCCXMLValidator"):  # which would download schemas
        certificate = DCC(str(path))
    for place, content in certificate.get_calibration_results("xpath"):
        item = re.search(r"gp_measuringResult\d+ calcart_([\w-]+)", place)
        if item and re.search(rf"quantity \[ @ refType ='(basic_measurementError|calcart_{item[1]})'", place):
            numbers = content["realListXMLList"]
            values = numbers["valueXMLList"].split()
            found[item[1]] = list(
                zip(
                    values,
                    numbers["expandedUncXMLList"]["uncertaintyXMLList"].split()
                    if "expandedUncXMLList" in numbers
                    else [None] * len(values),
                    strict=True,
                )
            )
    return certificate.uid(), found
