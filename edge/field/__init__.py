"""Field tests: hops, jumps and runs, with limb symmetry."""
