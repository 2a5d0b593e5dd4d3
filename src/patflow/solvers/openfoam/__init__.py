"""The OpenFOAM back end: the openfoam.com releases from v1912 on."""

from patflow.solvers.registry import Backend

BACKEND = Backend(
    label="OpenFOAM",
    solver=f"{__name__}.backend:OpenFoam",
    revision=4,
    solves_leakage=True,
    recycles=True,
    check_folder=f"{__name__}.backend:path_shield",
    find=f"{__name__}.install:find",
    describe_schemes=f"{__name__}.numerics:in_words",
    read_last_step=f"{__name__}.log:last_step",
    check_ranks=f"{__name__}.selftest:check_two_ranks",
)
