"""Makes the README's pictures: pages of the demo's bulletin. Run by `make pictures`."""

from pathlib import Path
from tempfile import TemporaryDirectory

import pypdfium2
from PIL import Image, ImageOps

from surveillance import Workspace
from surveillance.demo.build import build_demo

IMAGES = Path(__file__).with_name("images")
DOTS_AN_INCH = 110
EDGE = "#c3cad0"


def pages_of(path: Path) -> list[Image.Image]:
    with pypdfium2.PdfDocument(path) as pdf:
        return [ImageOps.expand(page.render(DOTS_AN_INCH / 72).to_pil(), 1, EDGE) for page in pdf]


def save(name: str, *pages: Image.Image) -> None:
    """Side by side, in few enough colours to keep the repository small."""
    width, height = pages[0].width + 16, pages[0].height
    sheet = Image.new("RGB", (width * len(pages) - 16, height), "white")
    for place, page in enumerate(pages):
        sheet.paste(page, (place * width, 0))
    sheet.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE).save(
        IMAGES / name, optimize=True
    )
    print(IMAGES / name)


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    with TemporaryDirectory() as scratch:
        folder = Path(scratch, "demo")
        first, *others = pages_of(build_demo(folder))
        save("bulletin.png", first)
        save("bulletin-pages.png", *others[:3])
        translated = (Workspace(folder).bulletin(lang=lang) for lang in ("ja", "zh"))
        save("bulletin-languages.png", *(pages_of(path)[0] for path in translated))


if __name__ == "__main__":
    main()
