"""Every dimension of a parametric machine, in SI units."""

from dataclasses import dataclass

from pydantic import BaseModel

from patflow.study.machine import Edge

PIPE_LENGTH = 4.0
"""Length of the suction and discharge pipes, in diameters."""


@dataclass(frozen=True)
class Design:
    """Fields are named as the keys of `impeller:` and `volute:` in a machine file."""

    diameter: float
    eye_diameter: float
    hub_diameter: float
    outlet_width: float
    axial_length: float
    blades: int
    blade_thickness: float
    inlet_angle: float
    outlet_angle: float
    edges: Edge
    outlet_diameter: float
    tongue_gap: float
    tongue_thickness: float
    width: float
    throat_area: float
    diffuser_length: float

    @property
    def interface_radius(self) -> float:
        """The gap at the tongue is split into two equal rings, one each side of the interface."""
        return (self.diameter + self.tongue_gap) / 2

    @property
    def eye_z(self) -> float:
        """The plane of the eye interface and of the hub's flat nose; z = 0 is mid-outlet."""
        return self.outlet_width / 2 + self.axial_length


class Dimension(BaseModel, frozen=True):
    """One line of the report's table of dimensions."""

    key: str
    value: float | str
    unit: str
    """SI: m, m2, rad, or empty."""
    origin: str
    """given, estimated, matched, optimised, calibrated or detected."""
    rule: str = ""


class ReferenceDimensions(BaseModel, frozen=True):
    """What the later stages need to know of any machine, parametric or from CAD."""

    diameter: float
    eye_diameter: float
    blades: int
    tongue: tuple[float, float, float] | None
    """A point in the fluid just off the tongue, where pressure is probed."""
    side_chambers: bool = False
    """Whether the fluid domain holds the gaps beside the discs, and so resolves their friction."""
    closed_seal: bool = False
    """Whether a running clearance was closed, so that the side chambers carry no leakage."""
    dimensions: tuple[Dimension, ...] = ()
    notes: tuple[str, ...] = ()
    """What was closed, left out or assumed in reading and meshing a CAD file, as sentences."""

    @property
    def seals(self) -> int:
        """How many leak outside the CFD, unless the study says."""
        return int(self.closed_seal or not self.side_chambers)
