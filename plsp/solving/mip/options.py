"""HiGHS's options, for each situation in which we have measured better ones than its defaults."""

from plsp.solving.mip.highs import NO_HEURISTICS

# On a large model, presolve would spend the whole time limit on probing, deaf to Ctrl-C, and the simplex method
# would not get to a first bound.
LARGE: dict[str, object] = {"presolve_rule_off": 1 << 15, "mip_lp_solver": "ipm"}
# With a good start, what is left is the proof. Its tree is small, so work that only pays in a large one is left out.
PROVING = NO_HEURISTICS | {
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pool_soft_limit": 1,
    "mip_heuristic_effort": 0.0,
    "mip_find_analytic_centre": False,
}
# A part of a plan is worth only a short look, as another part may hold more.
ONE_PART = PROVING | {"mip_max_nodes": 200, "mip_rel_gap": 1e-4, "mip_detect_symmetry": False}
