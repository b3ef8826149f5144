import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from cttH.report.style import axes_or_new, drawn, label


@pytest.mark.parametrize("size", [(7.0, 4.4), (4.8, 3.3)])
@pytest.mark.parametrize("top", [1, 0.00125, 850_000, 3e9])
@pytest.mark.parametrize("extra", ["", "long names", "legend outside"])
def test_every_label_is_inside_and_apart_and_little_room_is_wasted(size, top, extra):
    axes = []

    def draw(ax):
        axes.append(axes_or_new(ax))
        ax.plot([0, 100_000], [-top, top], label="a line")
        ax.set_xlim(0, 100_000)
        if extra == "long names":
            ax.set_yticks([0, top], ["a station with a long name", "b"])
        if extra == "legend outside":
            ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
        label(ax, "Start rate (lots)", "Lead time (days)", "A title")

    drawn(draw, "png", size)
    (ax,) = axes
    renderer, page = FigureCanvasAgg(ax.figure).get_renderer(), ax.figure.bbox
    used = ax.get_tightbbox(renderer)
    spare = [*(used.min - page.min), *(page.max - used.max)]
    assert min(spare) >= 0 and max(spare) < 0.04 * page.height
    for axis in (ax.xaxis, ax.yaxis):
        name = axis.label.get_window_extent(renderer)
        ticks = axis.get_majorticklabels()
        assert not any(name.overlaps(each.get_window_extent(renderer)) for each in ticks)
