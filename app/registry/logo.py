"""The laboratory's logo, made small enough to be copied into every journal."""

import base64
import io
import warnings
from pathlib import Path

from PIL import Image, ImageOps

from hal.files.text import read_bytes
from procedures.errors import InputError
from procedures.text import Text, text

LIMIT_MB = 10
_MOST_PIXELS = 30_000_000
_SIZE = (720, 240)  # over 300 dpi as it is printed


def load_logo(path: Path) -> str:
    """A PNG on white, in base 64."""
    data = read_bytes(path, LIMIT_MB)
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            Image.open(io.BytesIO(data), formats=("PNG", "JPEG", "BMP", "GIF", "WEBP")) as given,
        ):
            if given.width * given.height > _MOST_PIXELS:
                raise ValueError
            image = ImageOps.exif_transpose(given).convert("RGBA")
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        problem = Text(
            "the logo must be a PNG or JPEG picture of up to 30 megapixels",
            "徽标应为 PNG 或 JPEG 图片，不超过 3000 万像素",
        )
        raise InputError(text(f"{path}: ") + problem) from None
    image.thumbnail(_SIZE)
    out = io.BytesIO()
    Image.alpha_composite(Image.new("RGBA", image.size, "white"), image).convert("RGB").quantize(256).save(
        out, "PNG", optimize=True
    )
    return base64.b64encode(out.getvalue()).decode()
