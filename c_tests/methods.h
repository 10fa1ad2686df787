/* Generated from the table of methods by `make generated`. */
static const char *const methods[] = {
    "bfgs",
    "lbfgs",
    "trust-cauchy",
    "dogleg",
    "trust-exact",
    "trust-cg",
    "sr1",
    "psb",
    "sqp",
    "active-set",
    "interior-point",
    "auto",
};
