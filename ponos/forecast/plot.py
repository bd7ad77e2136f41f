"""Draws the clusters of hostility over time."""

import numpy as np
from matplotlib.figure import Figure

from ponos.forecast.clusters import Clusters
from ponos.reports.plots import INK, data_url, lighten

_MOST_LINES = 60


def plot_clusters(clusters: Clusters) -> str:
    """It shows the hours that hold nineteen twentieths of the hostility."""
    mass = clusters.series.sum(axis=0).cumsum()
    hours = max(12, int(np.searchsorted(mass, 0.95 * mass[-1])) + 3)
    figure = Figure((9, 2.6), layout="constrained")
    for at, axes in enumerate(figure.subplots(1, len(clusters.centroids), sharey=True)):
        own, centroid = (
            clusters.series[clusters.members == at][:_MOST_LINES],
            clusters.centroids[at],
        )
        axes.plot((own / own.max(axis=1, keepdims=True)).T[:hours], color="grey", alpha=0.2, lw=0.7)
        axes.plot(centroid[:hours] / centroid.max(), color=INK, lw=2)
        axes.set(title=f"cluster {at}", xlabel="hours from the post")
        lighten(axes)
    return data_url(figure)
