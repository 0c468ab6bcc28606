"""Runs in which some parameters are functions of time, and the exact gradient of their cost.

equations   the right sides, the costs and their slopes, with the controls as inputs
nodes       where a run is sampled
modes       the kernel of the integral as running sums
tables      every operator as the coefficients of one recurrence
sweeps      that recurrence forwards, and its transpose backwards
scheme      runs and gradients
"""
