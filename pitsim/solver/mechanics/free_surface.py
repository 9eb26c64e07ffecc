"""The wall as a free surface of the metal: the forces that free it, and the strain along it."""

import numpy as np

from pitsim.arrays import Array
from pitsim.geometry.simplex import area_vectors, quadrature, unit
from pitsim.geometry.wall import Wall


def releasing_forces(wall: Wall, far_stress: Array) -> Array:
    """The forces on the wall's nodes that cancel the traction of the far field.

    Solving for this disturbance alone keeps solver tolerances relative to the pit, however large
    the block. `far_stress` holds the normal stresses at the quadrature points.
    """
    points, weights = quadrature(wall.dimension)
    areas = area_vectors(_tangents(wall)) * weights[:, None]
    if wall.block.axisymmetric:
        areas *= wall.sample(points)[..., :1]
    by_facet = points.values.T @ (far_stress[..., : wall.block.dimension] * areas)
    forces = np.zeros_like(wall.nodes)
    np.add.at(forces, wall.cells, by_facet)
    return forces


def wall_strains(wall: Wall, disturbance: Array, far_strain: Array) -> Array:
    """The strain along the wall at its quadrature points, which is smoother than that beneath it.

    The components are the two normal ones and the tensor shear, in the axes of `wall_axes`.
    In a plane model the second is that of the far field.
    """
    points, d = quadrature(wall.dimension)[0], wall.block.dimension
    axes, tangents = wall_axes(wall), _tangents(wall)
    along = axes[..., : wall.dimension, :d]
    changes = wall.derivatives(points, disturbance)
    if curvature := wall.block.curvature:  # the axes turn on the way round a pipe
        turned = wall.sample(points, disturbance)[..., None, ::-1] * [1, 0, -1]
        changes += curvature * wall.derivatives(points)[..., :1] * turned
    slopes = np.linalg.solve(tangents @ along.mT, changes)
    strain = (axes * far_strain[..., None, :]) @ axes.mT
    strain[..., : wall.dimension, : wall.dimension] += slopes @ along.mT
    if wall.block.axisymmetric:
        strain[..., 1, 1] += wall.sample(points, disturbance[:, 0]) / wall.sample(points)[..., 0]
    shear = (strain[..., 0, 1] + strain[..., 1, 0]) / 2
    return np.stack([strain[..., 0, 0], strain[..., 1, 1], shear], axis=-1)


def wall_axes(wall: Wall) -> Array:
    """Two unit vectors along the wall at its quadrature points: facet, point, 2, 3.

    In a section the second is out of the plane.
    """
    tangents = _tangents(wall)
    axes = np.zeros((*tangents.shape[:2], 2, 3))
    axes[..., 0, : wall.block.dimension] = first = unit(tangents[..., 0, :])
    if wall.dimension == 1:
        axes[..., 1, 2] = 1
    else:
        axes[..., 1, :] = unit(np.cross(area_vectors(tangents), first))
    return axes


def _tangents(wall: Wall) -> Array:
    """At their true lengths, which in a pipe are not those of the unrolled wall."""
    points = quadrature(wall.dimension)[0]
    tangents = wall.derivatives(points)
    if wall.block.curvature:
        tangents[..., 0] *= wall.block.stretch(wall.sample(points))[..., None]
    return tangents
