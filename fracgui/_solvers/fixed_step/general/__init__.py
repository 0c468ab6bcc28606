"""Fixed steps for everything beyond a plain operator of constant order.

    programs   the right sides, with delayed states and the fractal factor as inputs
    delays     the recent past of the delayed states
    varying    the memory of an order that changes with time
    implicit   Newton's method, on all lanes at once
    stepping   the time loop
    stepper    setting all that up for a batch

A plain system has a loop of its own, in `_solvers.stepping`, and pays for none of this.
"""
