"""Copies the pictures that the manual shows: python -m tests.ui.manual PICTURES CERTIFICATE"""

import re
import sys
from pathlib import Path

import pypdfium2
from PIL import Image

ROOT = Path(__file__).parents[2]


def main(pictures, certificate):
    pages = "".join(page.read_text("utf-8") for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")))
    shown = {
        f"{language}-{name}": Image.open(Path(pictures, f"{language}-800x480", f"{name}.png"))
        for language, name in re.findall(r"pictures/(zh|en)-([\w-]+)\.png", pages)
    }
    shown["certificate"] = pypdfium2.PdfDocument(certificate)[0].render(scale=0.8).to_pil()
    (ROOT / "docs" / "pictures").mkdir(exist_ok=True)
    for name, picture in shown.items():
        picture.convert("RGB").quantize(128).save(ROOT / "docs" / "pictures" / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
