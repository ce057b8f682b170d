"""Figures of lengths."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..analysis import Stage
from . import style
from .residual_figures import thinned
from .style import GREY, MAIN, PALE
from .tables import length_trend

_SEXES = {"F": "Female", "M": "Male", "U": "Sex unknown"}


def _axis_label(fish: pd.DataFrame) -> str:
    kind = fish["type"].iloc[0]
    return f"Length ({style.shortened(kind)}, mm)" if kind else "Length (mm)"


def frequency_figure(fish: pd.DataFrame, stage: Stage | None) -> Figure:
    sexes = [sex for sex in _SEXES if (fish["sex"] == sex).any()]
    low, high = fish["length_mm"].min(), fish["length_mm"].max()
    edges = np.asarray(
        MaxNLocator(35, steps=[1, 2, 5, 10]).tick_values(low, max(high * 1.001, low + 10))
    )
    figure, axes = style.panels(len(sexes), height=1.6 if len(sexes) > 1 else 2.4, sharex=True)
    for panel, sex in zip(axes, sexes, strict=True):
        own = fish[fish["sex"] == sex]
        panel.hist(
            own["length_mm"], edges, weights=own["count"], color=PALE, edgecolor=GREY, linewidth=0.5
        )
        panel.set_title(f"{_SEXES[sex]} (n = {own['count'].sum():,.0f})")
        panel.set_ylabel("Fish (number)")
        for bound in filter(None, (stage.min_length_mm, stage.max_length_mm) if stage else ()):
            for length in {bound[sex]} if sex in bound else set(bound.values()):
                panel.axvline(length, color="black", linestyle="--", linewidth=1)
    axes[-1].set_xlabel(_axis_label(fish))
    figure.align_ylabels()
    return figure


def trend_figure(fish: pd.DataFrame) -> Figure:
    figure, (axes,) = style.panels()
    shown = fish.iloc[thinned(len(fish))]
    jitter = np.random.default_rng(0).uniform(-0.25, 0.25, len(shown))
    axes.plot(
        shown["year"] + jitter,
        shown["length_mm"],
        ".",
        color="#a9b8c4",
        markersize=2,
        label="Fish",
        rasterized=True,
    )
    years = np.arange(fish["year"].min(), fish["year"].max() + 1)
    sums = (
        fish.assign(total=fish["length_mm"] * fish["count"])
        .groupby("year")[["total", "count"]]
        .sum()
    )
    axes.plot(
        years,
        (sums["total"] / sums["count"]).reindex(years),
        label="Mean",
        **MAIN | {"linestyle": ""},
    )
    if trend := length_trend(fish):
        axes.plot(
            years,
            np.polyval(trend, years),
            "k--",
            linewidth=1.2,
            label=f"Trend: {trend[0]:+.2f} mm a year",
        )
    style.year_axis(axes, years)
    style.from_zero(axes, _axis_label(fish))
    style.legend_above(figure, axes)
    return figure
