"""The look of every figure. Text is drawn as it is written, never as mathtext."""

import base64
import io
import warnings
from contextlib import AbstractContextManager

import matplotlib as mpl
import matplotlib.figure
import numpy as np
from matplotlib.rcsetup import cycler

# Okabe and Ito's colours, which most colour-blind readers tell apart, and four more.
COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    *("#7b3294", "#8c564b", "#7f7f7f", "#9a9a00"),
)
_PIXELS_AN_INCH = 100
_STYLE = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.limits": (-4, 5),
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": False,
    "date.converter": "concise",
    "grid.alpha": 0.25,
    "figure.labelsize": 10,
    "figure.constrained_layout.h_pad": 0.07,
    "legend.frameon": False,
    "lines.markersize": 4,
    # With text kept as text, a browser finds fonts for the scripts that matplotlib's lacks.
    "svg.fonttype": "none",
    "svg.hashsalt": "ruinlab",
    "pdf.fonttype": 42,
}


class Figure(matplotlib.figure.Figure):
    def _repr_png_(self) -> bytes:
        """A notebook otherwise shows figures only once pyplot has drawn one."""
        self.savefig(image := io.BytesIO(), format="png")
        return image.getvalue()


def styled() -> AbstractContextManager[None]:
    """The context in which figures are drawn and saved."""
    return mpl.rc_context(_STYLE)  # type: ignore[arg-type]


def rendered(figure: matplotlib.figure.Figure, form: str) -> bytes:
    """An SVG or PDF file without a date, so that the same results give the same bytes."""
    content, undated = io.BytesIO(), {"Date" if form == "svg" else "CreationDate": None}
    with styled(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(content, format=form, dpi=200, metadata=undated)
    return content.getvalue()


def image_attributes(figure: matplotlib.figure.Figure) -> dict[str, str | int]:
    """For an HTML `img`, which cannot run scripts or fetch anything, whatever text it holds."""
    content = base64.b64encode(rendered(figure, "svg")).decode()
    width, height = (round(inches * _PIXELS_AN_INCH) for inches in figure.get_size_inches())
    return {"src": f"data:image/svg+xml;base64,{content}", "width": width, "height": height}


def is_geometric(values: np.ndarray) -> bool:
    """Whether some values crowd together at the low end of a plain axis."""
    return bool(0 < 5 * values.min() < values.max() and np.median(values) < values.max() / 2.2)
