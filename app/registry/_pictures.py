"""The pictures that documents bear: the laboratory's logo, accreditation mark and seal, and people's signatures."""

import base64
import io
import warnings
from dataclasses import dataclass
from pathlib import Path

from PIL import Image, ImageChops, ImageOps

from hal.files.text import read_bytes
from procedures.errors import InputError
from procedures.text import Text, text

LIMIT_MB = 10
_MOST_PIXELS = 30_000_000


@dataclass(frozen=True)
class _Use:
    name: Text
    size: tuple[int, int]  # pixels; more than 300 dpi at its printed size
    is_ink: bool = False  # printed over other things, so its background is made transparent


_USES = {
    "logo": _Use(Text("logo", "徽标"), (720, 240)),
    "mark": _Use(Text("accreditation mark", "认可标识"), (720, 240)),
    "seal": _Use(Text("seal", "印章"), (460, 460), is_ink=True),
    "verification_seal": _Use(Text("seal", "印章"), (460, 460), is_ink=True),
    "signature": _Use(Text("signature", "签名"), (480, 140), is_ink=True),
}


def load(path: Path, field: str) -> str:
    """A small PNG, in base 64."""
    use = _USES[field]
    image = _on_white(_open(path, use), use)
    ink = ImageChops.invert(ImageChops.darker(*image.split()[:2])).point(_beyond_paper)
    ink = ImageChops.lighter(ink, ImageChops.invert(image.getchannel("B")).point(_beyond_paper))
    if not (box := ink.getbbox()):
        blank = Text(
            f"the {use.name.en} would print blank: the picture is all white",
            f"图片为全白，{use.name.zh}将印成空白",
        )
        raise InputError(text(f"{path}: ") + blank)
    if use.is_ink:
        image.putalpha(ink)
        image = image.crop(box)
    image.thumbnail(use.size)
    out = io.BytesIO()
    image.quantize(64 if use.is_ink else 256).save(out, "PNG", optimize=True)
    return base64.b64encode(out.getvalue()).decode()


def _beyond_paper(darkness: int) -> int:
    """Opacity: none for the off-white of a scan, and full for firm ink."""
    return min(max(3 * (darkness - 32), 0), 255)


def _open(path: Path, use: _Use) -> Image.Image:
    data = read_bytes(path, LIMIT_MB)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Image.open(io.BytesIO(data), formats=("PNG", "JPEG", "BMP", "GIF", "WEBP")) as given,
        ):
            if given.width * given.height > _MOST_PIXELS:
                raise ValueError
            image = ImageOps.exif_transpose(given)
            return (_to_8_bits(image) if image.mode.startswith("I") else image).convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        problem = Text(
            f"the {use.name.en} must be a PNG or JPEG picture of up to 30 megapixels",
            f"{use.name.zh}应为 PNG 或 JPEG 图片，不超过 3000 万像素",
        )
        raise InputError(text(f"{path}: ") + problem) from None


def _to_8_bits(grey: Image.Image) -> Image.Image:
    """Pillow's own conversion of 16-bit grey clips at 255, which turns everything but black into white."""
    levels = [level >> 8 for level in range(1 << 16)]
    if isinstance(clear := grey.info.get("transparency"), int):
        levels[clear] = 255
    converted = grey.convert("I").point(levels, "L")
    converted.info.clear()
    return converted


def _on_white(image: Image.Image, use: _Use) -> Image.Image:
    # Room is left for a scan's margins, which are cut off afterwards.
    image.thumbnail((2000, 2000) if use.is_ink else use.size)
    return Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).convert("RGB")
