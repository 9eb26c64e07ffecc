"""Publications that more than one part of pitsim asks to be cited."""

XIE = (
    "Xie, C. (2017). Research on Pitting Corrosion of Metals with the Effects of Mechanical Stress "
    "and Structural Reliability Analysis Method. Doctoral dissertation, University of Electronic "
    "Science and Technology of China."
)
LI = (
    "Li, J. (2014). Uncertainty analysis on fatigue damage prognosis based on evidence theory. "
    "Master's thesis, Tongji University."
)
XU = (
    "Xu, S., Nie, B. and Zhang, H. (2020). Time-dependent Reliability Analysis of Corroded Steel "
    "Beam Based on Probability Density Evolution Theory."
)
DOLFINX = (
    "Baratta, I. A. et al. (2023). DOLFINx: The next generation FEniCS problem solving "
    "environment. doi:10.5281/zenodo.10447666."
)
GMSH = (
    "Geuzaine, C. and Remacle, J.-F. (2009). Gmsh: a three-dimensional finite element mesh "
    "generator. International Journal for Numerical Methods in Engineering 79(11), 1309-1331."
)
PETSC = "Balay, S. et al. PETSc/TAO Users Manual. Argonne National Laboratory, ANL-21/39."
MMG = (
    "Dapogny, C., Dobrzynski, C. and Frey, P. (2014). Three-dimensional adaptive domain remeshing, "
    "implicit domain meshing, and applications to free and moving boundary problems. Journal of "
    "Computational Physics 262, 358-378."
)
SIMO = (
    "Simo, J. C. (1992). Algorithms for static and dynamic multiplicative plasticity that preserve "
    "the classical return mapping schemes of the infinitesimal theory. Computer Methods in Applied "
    "Mechanics and Engineering 99(1), 61-112."
)
