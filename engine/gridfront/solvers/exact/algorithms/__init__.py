"""One subproblem of a built program, solved by PIQP, Clarabel or HiGHS."""
