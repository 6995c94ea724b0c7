"""Draws the pictures of the README and the gallery. Its studies are kept in build/pictures."""

import io
import os
import re
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import ruinlab
from ruinlab._style import styled

ROOT = Path(__file__).parents[2]
WORK = ROOT / "build" / "pictures"
README_FILE = re.compile(r"^```\w+\n(# (\w+\.\w+)\n.*?)^```$", re.MULTILINE | re.DOTALL)

# For each shipped study, the name of one figure of its report.
GALLERY = {
    "survival": "theta-zip",
    "bootstrap": "mean-coverage",
    "power": "shift-rejection-shift",
    "decompounding_examples": "density-curves",
}


def main() -> None:
    WORK.mkdir(parents=True, exist_ok=True)
    os.chdir(WORK)
    for text, name in README_FILE.findall((ROOT / "README.md").read_text(encoding="utf-8")):
        Path(name).write_text(text, encoding="utf-8")
    save(ruinlab.run("study.yaml").figures()["centre-rmse-trimmed-share"], "trimmed")
    for study, name in GALLERY.items():
        save(ruinlab.run(ROOT / "configs" / f"{study}.yaml").figures()[name], study)


def save(figure: Figure, name: str) -> None:
    """Writes a PNG of 256 colours, to keep the file small."""
    with styled():
        figure.savefig(image := io.BytesIO(), format="png", dpi=120)
    reduced = Image.open(image).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    reduced.save(ROOT / "docs" / "pictures" / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main()
