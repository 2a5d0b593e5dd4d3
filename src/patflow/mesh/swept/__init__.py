"""Hex-dominant meshes of parametric machines: plane quadrilateral meshes, swept.

Every level splits the same blocks, in every direction by the same ratio, so that the levels are
geometrically similar. Only the cells on the walls keep their height.
"""

from patflow.domain.design import Design
from patflow.mesh.assemble import assemble
from patflow.mesh.model import Mesh
from patflow.mesh.names import EYE_ROTOR, TIP_ROTOR
from patflow.mesh.swept.casing import casing
from patflow.mesh.swept.rotor import interface_angles, rotor
from patflow.mesh.swept.spacing import Spacing
from patflow.mesh.swept.suction import suction_pipe


def swept_mesh(
    design: Design, refinement: float, wall_height: float | None = None, layout: int = 0
) -> Mesh:
    """The two sides of each interface match face for face, so that a frozen rotor leaks nothing.

    Without a `wall_height` it is that for a water pump of ordinary size and speed. A `layout`
    above 0 takes a worse-looking set of blocks between the blades, for when the best folds a cell.
    """
    spacing = Spacing.of(refinement, wall_height or design.diameter / 350)
    wheel = rotor(design, spacing, layout)
    eye, tip = (interface_angles(wheel, patch) for patch in (EYE_ROTOR, TIP_ROTOR))
    return assemble([suction_pipe(design, spacing, eye), wheel, casing(design, spacing, tip)])
