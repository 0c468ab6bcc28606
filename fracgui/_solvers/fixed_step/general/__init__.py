"""Fixed steps for everything beyond a plain operator of constant order.

programs   the history and the orders as machine code
delays     the recent past of the delayed states
varying    the memory of an order that changes with time
stepping   the time loop
stepper    setting all that up for a batch

`plain` is a second loop for speed: it steps several blocks together, and pays for none of this.
"""
