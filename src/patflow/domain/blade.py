"""One blade's profile in the channel's conformal plane; span lines sweep it from hub to shroud."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from patflow.constants import Array
from patflow.domain.channel import Channel
from patflow.domain.design import Design

FILED_TAPER = 3.0
"""A filed tip is half an ellipse, this many times as long as a rounded one."""


def blade_profile(design: Design, channel: Channel) -> list[Array]:
    """Curves of (xi, theta), end to end and anticlockwise: suction side, tip, pressure side, nose.

    The blade angle changes linearly from inlet to outlet. The thickness is the design's at
    mid-span and follows the radius across the span. The tip touches the impeller's diameter.
    A square edge is cut at right angles to the camber line.
    """
    half = design.blade_thickness / 2
    taper = FILED_TAPER if design.edges == "filed" else 1.0
    reach = abs(np.cos(design.outlet_angle)) if design.edges == "square" else 1.0
    last = channel.trailing_edge - reach * half / (design.diameter / 2)
    for _ in range(3):  # settle the camber's end so that the tip reaches the diameter
        xi = np.linspace(channel.leading_edge, last, 241)
        angle = np.linspace(design.inlet_angle, design.outlet_angle, len(xi))
        theta = cumulative_trapezoid(-1 / np.tan(angle), xi, initial=0)
        camber = np.c_[xi, theta - theta[-1]]
        thickness = (half / channel.radius(xi))[:, None]
        across = np.c_[np.cos(angle), np.sin(angle)] * thickness
        ahead = np.c_[np.sin(angle), -np.cos(angle)] * thickness
        tip = camber[-1] + _edge(-across[-1], taper * ahead[-1], design)
        nose = camber[0] + _edge(across[0], -ahead[0], design)
        last += channel.trailing_edge - tip[:, 0].max()
    return [camber - across, tip, (camber + across)[::-1], nose]


def _edge(start: Array, ahead: Array, design: Design) -> Array:
    """From `start` to `-start`, straight or round through `ahead`."""
    if design.edges == "square":
        return np.outer(np.linspace(1, -1, 41), start)
    turn = np.linspace(0, np.pi, 41)
    return np.outer(np.cos(turn), start) + np.outer(np.sin(turn), ahead)
