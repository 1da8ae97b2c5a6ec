"""Draws docs/tutorials/lap-joint.png. Run it as `python -m validation.lap_joint_sketch`."""

from __future__ import annotations

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

_PICTURE = Path(__file__).parent.parent / "docs" / "tutorials" / "lap-joint.png"
_INK, _SHEET, _CRACK = "#222222", "#e3e8ee", "#c0392b"
_RADIUS = 0.095


def _arrow(axes: Axes, start: tuple[float, float], end: tuple[float, float], style: str) -> None:
    arrow = {"arrowstyle": style, "color": _INK, "shrinkA": 0, "shrinkB": 0}
    axes.annotate("", end, start, arrowprops=arrow)


def _row(axes: Axes) -> None:
    """Six holes, with cracks drawn larger than they are."""
    axes.add_patch(Rectangle((0.4, -0.75), 6.2, 1.5, facecolor=_SHEET, edgecolor=_INK))
    for hole in range(1, 7):
        found = 0.3 if hole == 3 else 0.08
        axes.plot([hole - _RADIUS - 0.08, hole + _RADIUS + found], [0, 0], color=_CRACK, lw=2)
        axes.add_patch(Circle((hole, 0), _RADIUS, facecolor="white", edgecolor=_INK, zorder=3))
        axes.text(hole, 0.17, f"hole {hole}", ha="center")
        _arrow(axes, (hole, 0.75), (hole, 1.05), "->")
        _arrow(axes, (hole, -0.75), (hole, -1.05), "->")
    axes.text(
        3.5, 1.12, "hoop stress: about 14 ksi on each flight, 17 ksi at limit load", ha="center"
    )
    _arrow(axes, (1, -0.25), (2, -0.25), "<->")
    axes.text(1.5, -0.48, "pitch, 1.0 in", ha="center")
    _arrow(axes, (3.395, -0.25), (3.825, -0.25), "<->")
    axes.text(3.61, -0.48, "ligament, L", ha="center")
    _arrow(axes, (3.45, 0.47), (3.33, 0.04), "->")
    axes.text(3.5, 0.52, "the crack found: hole 3, side 2", ha="center", color=_CRACK)
    axes.text(4.8, -0.25, "side 1", ha="center", size=8)
    axes.text(5.22, -0.25, "side 2", ha="center", size=8)


def _joint(axes: Axes) -> None:
    """The two skins from the side, with the row that is analysed."""
    axes.add_patch(Rectangle((-0.75, -0.65), 0.1, 1.7, facecolor=_SHEET, edgecolor=_INK))
    axes.add_patch(Rectangle((-0.65, -1.05), 0.1, 1.2, facecolor=_SHEET, edgecolor=_INK))
    for height in (0.0, -0.25, -0.5):
        axes.plot([-0.8, -0.5], [height, height], color=_INK if height else _CRACK, lw=3)
    _arrow(axes, (-0.42, 0), (0.35, 0), "->")
    axes.text(-0.05, 0.08, "upper row", ha="center")
    axes.text(-0.65, 1.12, "the joint", ha="center")


def main() -> None:
    figure = Figure(figsize=(9, 2.9), layout="constrained")
    axes = figure.subplots()
    _joint(axes)
    _row(axes)
    axes.set(xlim=(-1.1, 6.7), ylim=(-1.1, 1.35), aspect="equal")
    axes.set_axis_off()
    figure.savefig(_PICTURE, dpi=110)


if __name__ == "__main__":
    main()
