import io
import struct

import numpy as np
import pytest
import xlsxwriter

from hal.errors import FileError
from hal.traces import parse_trace, read_trace

ROWS = [(0.5, 21.25), (1.0, 60.5), (1.5, 22.75)]


XML_ROWS = "".join(f"<data>\n{m},7,{t}\n</data>" for m, t in ROWS)


def witsml(rows=XML_ROWS, curves="<mnemonicList>LAF, ST ,TMP</mnemonicList>"):
    head = '<?xml version="1.0" encoding="utf-8"?><logs xmlns="urn:a"><log>'
    head += "<startDateTimeIndex>2026-01-02T03:04:05Z</startDateTimeIndex>"
    return f"{head}<logData>{curves}{rows}</logData></log></logs>"


def curve(name, index, unit=""):
    inner = f"<mnemonic>{name}</mnemonic><unit>{unit}</unit><columnIndex>{index}</columnIndex>"
    return f"<logCurveInfo>{inner}</logCurveInfo>"


def workbook():
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for index, row in enumerate(
            [("测温记录",), ("温度（℃）", "距离（米）"), *(row[::-1] for row in ROWS)]
        ):
            sheet.write_row(index, 0, row)
    return out.getvalue()


def lines(form, rows=ROWS):
    return "".join(form.format(*row, n=index) for index, row in enumerate(rows))


STAMP = "Date.Year;2026\nDate.Month;1\nDate.Day;2\nTime.Hour;3\nTime.Minute;4\nTime.Second;5\n"
TRA = (
    "[General]\nDTSFileType;Trace\n[Trace]\nPoints;3\n[Trace.7]\n" + lines("{n};{};{};1\n") + STAMP
).encode()
DDF_HEAD = "DTS Sentinel unit serial number:\t1\rdate\t2026/01/02\rtime\t03:04:05\rfibre end\t0,00\r"
DDF_HEAD += "length (m)\ttemperature (°C)\tStokes\r"
DDF = (DDF_HEAD + lines("{}\t{}\t0.125\r\n").replace(".", ",")).encode("latin-1")
SENSORTRAN = struct.pack(
    "<hh7ifi128s2i6f",
    0,
    3,
    0,
    0,
    3,
    0,
    0,
    0,
    0,
    0,
    0,
    b"",
    0,
    0,
    *[m for m, _ in ROWS],
    *[t for _, t in ROWS],
)
FILES = {
    "witsml": witsml().encode(),
    "witsml in UTF-16": witsml().encode("utf-16"),
    "witsml with prefixes and a comment": witsml(
        "<!-- <data>9,9,9</data> -->" + lines('<w:data xmlns:w="urn:w">{},7,{}</w:data>')
    ).encode(),
    "witsml in other units and order": witsml(
        lines("<data>{},{}</data>", [(t * 1.8 + 32, m / 0.3048) for m, t in ROWS]),
        curve("LAF", 2, "ft") + curve("TEMP", 1, "degF"),
    ).encode(),
    "tra": TRA,
    "ddf": DDF,
    "sensortran": SENSORTRAN,
    "bare columns": lines("{},{}\n").encode(),
    "spaces": lines("  {}   {}\n").encode(),
    "GBK with a title": ("通道 1, 2026年1月2日 03:04\n\n距离(m),温度(℃)\n" + lines("{},{}\r\n")).encode(
        "gbk"
    ),
    "semicolons and decimal commas": (
        "Distance;Temperature [°C]\n" + lines("{};{}\n").replace(".", ",")
    ).encode("cp1252"),
    "tabs in UTF-16": ("no\tlength/m\ttemp\n" + lines("{n}\t{}\t{}\n").replace(".", ",")).encode("utf-16"),
    "full-width digits": (
        "距离，温度\n" + lines("{}，{}\n").translate({c: c + 0xFEE0 for c in range(46, 58)})
    ).encode(),
    "units in a row of their own": ("distance,temperature\nm,℃\n" + lines("{},{}\n")).encode(),
    "workbook": workbook(),
}


@pytest.mark.parametrize("kind", FILES)
def test_every_form_gives_the_same_trace(kind):
    trace = parse_trace(FILES[kind], "file")
    assert np.column_stack([trace.distance, trace.temperature]) == pytest.approx(np.array(ROWS))


@pytest.mark.parametrize("kind", ["witsml", "tra", "sensortran", "workbook"])
def test_a_file_cut_anywhere_is_refused(kind):
    whole = FILES[kind].rstrip(b"\n")
    for size in range(1, len(whole), 1 + len(whole) // 400):
        with pytest.raises(FileError):
            parse_trace(whole[:size], "file")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (DDF[:-4], "cut short"),
        (DDF.replace(b"0,00\r", b"90,0\r"), "cut short"),
        (b'<!DOCTYPE x [<!ENTITY a "1">]>' + witsml("<data>&a;,1,1</data>").encode(), "entities"),
        (witsml("<data>1,2</data><data>2,3</data>").encode(), "row 1: 2 values"),
        (b"<html><p>hello</p></html>", "no DTS log"),
        (b"distance,temperature\n1,20\n2,abc\n", "row 3, column B"),
        (b"distance,temperature\n1,20\n2\n", "row 3: the row is cut short"),
        (b"distance,temperature\n1,20,5\n2,21,5\n", "more values than headings"),
        (b"distance,temperature\n2,20\n1,20\n", "do not rise"),
        (b"distance,temperature (mV)\n1,20\n2,20\n", "unit of temperature"),
        (b"distance,temperature\n#DIV/0!,20\n2,20\n3,20\n", "row 2, column A"),
        (b"distance,temperature\n1,\n2,\n", "holds no temperatures"),
        (b"volts,amps\n1,20\n2,20\n", "no trace that calcart knows"),
        (b"\x02" + SENSORTRAN[1:], "no temperatures"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not"),
    ],
)
def test_what_is_no_whole_trace_is_refused_with_its_cause(data, cause):
    with pytest.raises(FileError, match=cause):
        parse_trace(data, "file")


def test_fillers_are_not_temperatures_but_an_ice_bath_is():
    values = [0, 0, -273.15, 21, 0, 0, 0, 21, -200, 700, 800, 0, 0, 0]
    trace = parse_trace(lines("{},{}\n", enumerate(values, -2)).encode(), "file")
    assert trace.section(-9, 99).tolist() == [21, 0, 0, 0, 21]


# Folder, samples, time of the first file, then a sample's index and values, and a section with its count and means
REAL = [
    (
        "silixa/ultima-6.7-single-ended",
        1461,
        "2018-05-04T13:22:02+01:00",
        714,
        (6.67734, 6.66697, 6.58683),
        (5.5, 15.5, 79, 6.619, 6.621, 6.620),
    ),
    (
        "silixa/ultima-6.7-double-ended",
        1693,
        "2018-03-28T01:40:52+01:00",
        869,
        (18.6111, 18.6262, 18.6426),
        (85, 95, 78, 18.447, 18.491, 18.447),
    ),
    ("sensornet/halo-1.0", 978, "2003-01-11T03:06:09", 338, (32.210, 32.161, 32.249), None),
    ("sensornet/oryx-3.7", 2068, "2018-01-07T20:21:19", 1229, (np.nan, 311.384, 25.005), None),
    (
        "ap-sensing/n4386b-xml",
        1201,
        "2024-01-30T14:18:20",
        384,
        (47.7370, 48.1343, 47.4995),
        (40, 52, 49, 47.995, 48.093, 48.045),
    ),
    (
        "ap-sensing/n4386b-tra",
        1201,
        "2024-01-30T14:18:20",
        280,
        (19.8035, 19.2772, 19.5444),
        (60, 72, 49, 17.960, 18.075, 17.991),
    ),
    ("sensortran/binary", 11582, "2009-09-23T22:56:47+00:00", 991, (26.85, 30.25, 29.69), None),
]


@pytest.mark.parametrize(("folder", "samples", "time", "index", "values", "section"), REAL)
def test_real_exports(shared, folder, samples, time, index, values, section):
    traces = [
        read_trace(path) for path in sorted(shared(f"dts-files/{folder}").iterdir()) if "Raw" not in path.name
    ]
    assert ([len(trace.distance) for trace in traces], traces[0].time.isoformat()) == ([samples] * 3, time)
    assert [trace.temperature[index] for trace in traces] == pytest.approx(values, abs=6e-5, nan_ok=True)
    if section:
        start, end, count, *means = section
        assert [trace.section(start, end).mean() for trace in traces] == pytest.approx(means, abs=5e-4)
        assert len(traces[0].section(start, end)) == count


def test_silixas_zeros_are_all_fillers(shared):
    trace = read_trace(sorted(shared("dts-files/silixa/ultima-6.7-single-ended").iterdir())[0])
    assert np.isnan(trace.temperature).sum() == 394
