"""Fixed steps, for many runs side by side.

batch      the runs of one system, phase by phase
plain      the time loop of a plain operator of constant order
general    the time loop for everything else
lanes      where each run stands, and how it ends
programs   the right sides as machine code
implicit   Newton's method for a step
tangents   Gram–Schmidt, for Lyapunov exponents
saltation  the jumps of tangents at switches
"""
