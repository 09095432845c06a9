"""Pictures that are compressed once in a process. WeasyPrint would compress a utility's logo for every PDF."""

from functools import lru_cache

from PIL import Image
from weasyprint.images import RasterImage

PICTURES_KEPT = 8  # A logo is two of them: its colors, and its transparency.
MOST_PIXELS_KEPT = 250_000
_compress = RasterImage._get_png_data


@lru_cache(maxsize=PICTURES_KEPT)
def _compress_pixels(pixels: bytes, *, mode: str, size: tuple[int, int]) -> bytes:
    return bytes(_compress(Image.frombytes(mode, size, pixels)))


def compress_picture(_image: RasterImage, picture: Image.Image) -> bytes:
    """Stand in for WeasyPrint's `RasterImage._get_png_data`."""
    if picture.mode not in ("RGB", "L") or picture.width * picture.height > MOST_PIXELS_KEPT:
        return bytes(_compress(picture))
    return _compress_pixels(picture.tobytes(), mode=picture.mode, size=picture.size)
