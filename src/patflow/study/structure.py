"""The `structure:` block of a study: the impeller's material, and what to check it at."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from patflow.study.base import InputFile, Model
from patflow.study.units import Density, Flow, Height, Pressure, Speed

StressSolver = Literal["calculix", "mapdl"]

MAX_EXTRA_POINTS = 50
MATERIALS = {
    "cast iron": ("cast iron EN-GJL-200", "105 GPa", 0.26, "7200 kg/m3", "200 MPa"),
    "bronze": ("tin bronze C90300", "96.5 GPa", 0.34, "8800 kg/m3", "124 MPa"),
    "stainless steel": ("cast stainless steel 1.4309", "200 GPa", 0.28, "7800 kg/m3", "210 MPa"),
}
"""Values in the order of `Material`. docs/structure.md says where they come from."""


class Material(Model):
    """Isotropic and linear elastic."""

    name: Annotated[str, Field(min_length=1, max_length=100)] = "the given material"
    modulus: Pressure
    """Young's modulus."""
    poisson: Annotated[float, Field(ge=0, le=0.49)]
    density: Density
    strength: Pressure
    """Yield or proof strength; for a brittle material, tensile strength."""

    @field_validator("strength")
    @classmethod
    def _below_modulus(cls, strength: float, info: Any) -> float:
        if strength > 0.1 * info.data.get("modulus", float("inf")):
            raise ValueError("it is over a tenth of the modulus; check the units of both")
        return strength


def _named(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    name = " ".join(value.lower().replace("_", " ").replace("-", " ").split())
    if name not in MATERIALS:
        raise ValueError(
            f"'{value}' is not one of {', '.join(MATERIALS)}; for another, give its modulus, "
            "poisson, density and strength"
        )
    return dict(zip(Material.model_fields, MATERIALS[name], strict=True))


class Duty(Model):
    mode: Literal["pump", "turbine"] = "turbine"
    speed: Speed
    flow: Flow


class Structure(Model):
    material: Annotated[
        Material,
        BeforeValidator(
            _named,
            json_schema_input_type=Literal["cast iron", "bronze", "stainless steel"] | Material,
        ),
    ]
    """cast iron, bronze, stainless steel, or the properties of your own."""
    solver: StressSolver = "calculix"
    runaway_head: Height | None = None
    """The head at which the load is lost. The study's highest as a turbine unless given."""
    points: Annotated[tuple[Duty, ...], Field(max_length=MAX_EXTRA_POINTS)] = ()
    """Duties at which to find the stress, besides the usual ones."""
    refinement: Annotated[float, Field(ge=0.7, le=4)] = 1.5
    """The impeller has 17 times this many elements across its diameter."""
    impeller: InputFile | None = None
    """The impeller's metal, in the frame and unit of `cad.file`, if that holds only the water."""

    def files(self) -> tuple[Path, ...]:
        return (self.impeller,) if self.impeller else ()
