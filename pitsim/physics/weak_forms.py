"""The terms of each equation as UFL integrands, for plane, axisymmetric and 3D models.

`ring` is 1 in an axisymmetric model and 0 otherwise. It is a constant and not a branch, so that
one compiled form serves both.
"""

import ufl
from ufl.core.expr import Expr


def ring_weight(x: Expr, ring: Expr) -> Expr:
    """The radius in an axisymmetric model, and 1 otherwise."""
    return 1 + ring * (x[0] - 1)


def elastic_energy(u: Expr, w: Expr, x: Expr, ring: Expr, lame: Expr) -> Expr:
    strain_u, strain_w = ufl.sym(ufl.grad(u)), ufl.sym(ufl.grad(w))
    if len(x) == 3:
        return lame[0] * ufl.div(u) * ufl.div(w) + 2 * lame[1] * ufl.inner(strain_u, strain_w)
    weight = ring_weight(x, ring)
    hoop_u, hoop_w = ring * u[0] / weight, ring * w[0] / weight
    return weight * (
        lame[0] * (ufl.div(u) + hoop_u) * (ufl.div(w) + hoop_w)
        + 2 * lame[1] * (ufl.inner(strain_u, strain_w) + hoop_u * hoop_w)
    )


def conduction(u: Expr, w: Expr) -> Expr:
    """Of charge, and equally the diffusion of ions."""
    return ufl.inner(ufl.grad(u), ufl.grad(w))


def stress_averaging(p: Expr, q: Expr, length: Expr) -> Expr:
    """p - l^2 laplace(p) on the wall, with zero slope at its rim."""
    return p * q + length**2 * conduction(p, q)


def mesh_stiffness(u: Expr, w: Expr, mesh: ufl.Mesh) -> Expr:
    """Small cells are stiff, so that the large ones far from the wall take up its motion."""
    return conduction(u, w) / ufl.sqrt(abs(ufl.JacobianDeterminant(mesh)))


def wall_normal(wall: ufl.Mesh) -> Expr:
    """Into the metal, from the order of each facet's nodes."""
    tangents = ufl.Jacobian(wall)
    if wall.geometric_dimension == 2:
        area = ufl.as_vector([tangents[1, 0], -tangents[0, 0]])
    else:
        area = ufl.cross(tangents[:, 0], tangents[:, 1])
    return area / ufl.sqrt(ufl.dot(area, area))


def wall_stretching(velocity: Expr, w: Expr, normal: Expr) -> Expr:
    """Least where the nodes slide so as to spread the wall's growth evenly."""
    gradient_v, gradient_w = ufl.grad(velocity), ufl.grad(w)
    tilting = ufl.dot(ufl.dot(normal, gradient_v), ufl.dot(normal, gradient_w))
    return ufl.inner(gradient_v, gradient_w) - tilting


def lip_rule(speed: Expr, normal: Expr, conormal: Expr) -> tuple[Expr, Expr]:
    """The direction in which the lip slides along the passive surface, and how fast.

    Where the wall meets the surface square or flared, the lip keeps the wall's own speed: nothing
    dissolves from above. Under an overhang it follows the wall's crossing of the surface.
    """
    vertical = len(normal) - 1
    upright, overhang = conormal[vertical], normal[vertical]
    direction = upright * normal - overhang * conormal
    return direction, ufl.conditional(overhang > 0, speed / ufl.max_value(upright, 0.05), speed)
