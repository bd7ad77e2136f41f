"""Draws the clusters of hostility over time."""

import numpy as np
from matplotlib.figure import Figure

from ponos.forecast.clusters import Clusters
from ponos.reports.chart import Chart
from ponos.reports.plots import INK, chart, lighten

_MOST_LINES = 60


def plot_clusters(clusters: Clusters) -> Chart:
    """It shows the hours that hold nineteen twentieths of the hostility."""
    mass = clusters.series.sum(axis=0).cumsum()
    hours = max(12, int(np.searchsorted(mass, 0.95 * mass[-1])) + 3)
    filled = np.unique(clusters.members).tolist()
    count = len(filled)

    def draw(figure: Figure, narrow: bool) -> None:
        figure.set_figheight(0.4 + 1.4 * count if narrow else 2.6)
        shape = (count, 1) if narrow else (1, count)
        panels = figure.subplots(*shape, sharex=True, sharey=True, squeeze=False)
        for at, axes in zip(filled, panels.flat, strict=True):
            own = clusters.series[clusters.members == at][:_MOST_LINES]
            scaled, centroid = own / own.max(axis=1, keepdims=True), clusters.centroids[at]
            axes.plot(scaled.T[:hours], color="grey", alpha=0.2, lw=0.7)
            axes.plot(centroid[:hours] / centroid.max(), color=INK, lw=2)
            axes.set(title=f"cluster {at}")
            lighten(axes)
        figure.supxlabel("hours from the post", fontsize="medium")
        figure.supylabel("hostility, against its peak", fontsize="medium")

    return chart(draw, "Hostile comments an hour, for each cluster of threads")
