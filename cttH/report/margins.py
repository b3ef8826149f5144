"""Margins for a figure of one plot, from a single measurement of its labels.

matplotlib's layout engines draw a figure twice, and each drawing measures every label several times
over, only to place the title and the names of the axes.
"""

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import Bbox

# Lengths are in points.
_EDGE = 4.0
_LINE = 1.1  # font sizes
_TITLE_PAD = 6.0


def fit_margins(figure: Figure, ax: Axes) -> None:
    legend = ax.get_legend()
    if legend is not None and legend.get_bbox_to_anchor() is not ax.bbox:
        figure.set_layout_engine("constrained")  # This legend lies outside.
        return
    renderer, point = RendererAgg(1, 1, figure.dpi), figure.dpi / 72
    width, height = figure.bbox.width / point, figure.bbox.height / point

    def place(left: float, bottom: float, right: float, top: float) -> None:
        corners = left / width, bottom / height, 1 - right / width, 1 - top / height
        ax.set_position(Bbox.from_extents(*corners))

    # The height decides the ticks on the left, whose width decides those below.
    below = _tick_room(ax.xaxis) + _line(ax.xaxis.majorTicks[0].label1) + ax.xaxis.labelpad
    bottom, top = _EDGE + _line(ax.xaxis.label) + below, _EDGE + _line(ax.title) + _TITLE_PAD
    place(_EDGE, bottom, _EDGE, top)
    widest = max((box.width for box in _label_boxes(ax.yaxis, renderer)), default=0.0)
    beside = _tick_room(ax.yaxis) + widest / point + ax.yaxis.labelpad
    left = _EDGE + _line(ax.yaxis.label) + beside
    place(left, bottom, _EDGE, top)
    # Half of the widest label has room even at the very end, wherever the ticks fall then.
    widest = max((box.width for box in _label_boxes(ax.xaxis, renderer)), default=0.0)
    right = _EDGE + widest / point / 2
    place(left, bottom, right, top)

    ax.xaxis.set_label_coords(0.5, -below / (height - bottom - top))
    ax.yaxis.set_label_coords(-beside / (width - left - right), 0.5)
    # A title whose height is given is not searched a place for.
    ax.set_title(ax.get_title(), fontsize=ax.title.get_fontsize(), y=1.0, pad=_TITLE_PAD)


def _line(text: Text) -> float:
    return _LINE * text.get_fontproperties().get_size_in_points()


def _tick_room(axis: Axis) -> float:
    tick = axis.majorTicks[0]
    pad: float = tick.get_pad()  # type: ignore[func-returns-value, assignment]
    return tick.get_tick_padding() + pad


def _label_boxes(axis: Axis, renderer: RendererBase) -> list[Bbox]:
    low, high = sorted(axis.get_view_interval())
    slack = 1e-9 * (high - low)
    labels = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=True)
    return [
        text.get_window_extent(renderer) for at, text in labels if low - slack <= at <= high + slack
    ]
