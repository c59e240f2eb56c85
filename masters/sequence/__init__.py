"""In which order one provider sees patients, and when (Shehadeh, Cohn and Epelman)."""

from slotwright.masters.method import Method

METHODS = (
    Method("branch-and-bound", "branch_and_bound", "Local search, then a tree of partial orders bounded by duals"),
    Method("milp-s", "milp_s", "Model (S) of Shehadeh, Cohn and Epelman on HiGHS: costs by position"),
    Method("milp-m", "milp_m", "Model (M) of Mancilla and Storer on HiGHS: costs by patient or position"),
    Method("milp-b", "milp_b", "Model (B) of Berg, Denton, Erdogan, Rohleder and Huschka on HiGHS: costs by pair"),
)
