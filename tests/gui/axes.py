"""Checking that a result has the same axes in the window as in a file."""

import numpy as np
import pytest
from msgspec import structs

from fracgui._export.figures import figure_of
from fracgui._gui.appearance import Appearance
from fracgui._gui.plotting.canvas import Canvas
from fracgui._labels import as_mathtext
from fracgui._plots.style import styled
from tests.gui.driver import spin


def assert_same_axes(plots, style):
    plots = styled(plots, style)
    canvas = Canvas(Appearance())
    canvas.resize(900, 600)
    canvas.show_plots(plots)
    files = figure_of([plots], structs.replace(style, dpi=40)).axes
    for frame, plot, axes in zip(canvas.frames, plots, files, strict=False):
        if plot.z or plot.square:  # the screen widens these to keep their proportions
            continue
        x, y = frame.box.viewRange()
        assert x == pytest.approx(np.log10(axes.get_xlim()) if plot.x.log else axes.get_xlim())
        assert y == pytest.approx(np.log10(axes.get_ylim()) if plot.y.log else axes.get_ylim())
        assert as_mathtext(frame.scales["left"].axis.label) == axes.get_ylabel()
        is_labelled = frame.scales["bottom"].style["showValues"]
        assert axes.get_xlabel() == (as_mathtext(plot.x.label) if is_labelled else "")
    canvas.deleteLater()
    spin()
