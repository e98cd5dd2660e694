"""The numerical tolerances that decide a verdict or an optimum, each with its reason.

A size is on the model's scale, where a usual demand is near 1. A share is of the sizes of the terms
in a sum. Numbers that affect only speed stay beside the code that they tune.
"""

# --- When a scenario has a recourse

# How far a row may be missed: ten times what HiGHS allows itself, so its decisions pass.
DEFAULT_TOL = 1e-6
# HiGHS takes no tolerance below 1e-10, and a miss of more than a tenth is no longer a small one.
LEAST_TOL, GREATEST_TOL = 1e-9, 0.1
# A big-M can magnify a small miss, so it must also be within this share of what the rows ask for.
HARMLESS_SHARE = 1e-4
# A loose `tol` counts up to this many times itself, on the scale and as that share, but the share
# stays below a tenth.
LOOSE_TOL_REACH, MOST_HARMLESS_SHARE = 100, 0.1
# A near miss is magnified this much and solved to this tolerance, so that HiGHS sees down to 1e-14.
REFINEMENT_FACTOR, REFINEMENT_TOL = 2.0**17, 1e-7
# HiGHS does not see a row whose coefficients add up to less, as it is within every tolerance.
NEGLIGIBLE_ROW = 1e-9
# A row with more slack is an open big-M, which upsets HiGHS. It is checked after the solve.
OPEN_ROW = 1e9
# A Farkas ray must prove this many tolerances, so that it never overrules the LP at the edge.
PROOF_MARGIN = 2
# A least-squares step is solved with a ridge, so its recourse is less exact than a basis's. A row
# may miss by this share of its usual terms, and a variable be off by this share of itself.
STEP_ROW_ROUNDING, STEP_VALUE_ROUNDING = 1e-9, 1e-7

# --- Round-off, as shares

# One sum of doubles: some fifty units in the last place.
SUM_ROUNDING = 1e-14
# A sum whose terms were computed too, such as h − Tx.
ROUNDING = 1e-13
# A solution of a linear system, such as the values or the duals of a basis.
SOLVE_ROUNDING = 1e-12
# What a bound from duals gives away, so that it holds for data that differ by this share.
DUAL_MARGIN = 1e-9

# --- When a solution is optimal

# The relative gap at which a MILP or a decomposition stops: past the six digits that are compared.
DEFAULT_MIP_GAP = 1e-7
# A reduced cost that HiGHS takes for zero. Its own 1e-7 would show in a cost's seventh digit.
DUAL_TOL = 1e-8

# --- The constants of the padded bounds

# A probability from a distribution function is lowered to this share, which covers its round-off.
SAFE_SHARE = 1 - 1e-9
# A Lipschitz constant rests on bounds from LPs, so it is raised by more than their tolerance.
LIPSCHITZ_MARGIN = 1e-7
# Rows that are dependent to within one part in this many, but not exactly, have uncertain rays.
DISTINCT_ROWS = 10**6
# Scaled coefficients that span more than this can hide the worst corner from the separation MILP.
SEPARATION_SPAN = 1e3

# --- What HiGHS can hold

# It rejects larger coefficients, drops smaller ones, and reads a larger bound as infinite.
LARGEST_COEFFICIENT = 1e15
SMALLEST_COEFFICIENT = 1e-12
LARGEST_BOUND = 1e20

# --- When Benders decomposition stops

# Cuts that come this near to a master's vertex are exact there, so the decision is a basic one.
VERTEX_GAP = 1e-9
# A cut must lift an estimate by more than HiGHS lets a row be missed, or it changes nothing.
CUT_LIFT = 1e-8
# Two decisions that differ by this share differ only by the master's rounding.
SAME_DECISION = 1e-11
# A row may be missed by this share of the tolerance for free, so that `check` passes the decision.
UNPENALISED_SHARE = 0.05
