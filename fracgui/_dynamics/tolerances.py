"""Thresholds that many modules share. Each is a share of the size of what it is compared with."""

LAST_DIGIT = 1e-15  # a few units in the last place of a double
ROUNDING = 1e-13  # what a short sum or a small factorisation loses
CANCELLED = 1e-12  # a sum below this share of its terms is zero
AT_REST = 1e-10  # rates below this share of their terms; Newton's method gets well below it
STILL = 1e-10  # a series that varies by less has gathered only the rounding of its steps
SAME = 1e-9  # two routes to one number differ by less, even through an inverse
SAME_ROOT = 1e-6  # a double root has only half its digits, and two finds of it differ by that
RUN_OFF = 1e30  # not a share: an iterate this large is on its way to infinity
UNDERFLOW = 1e-200  # nor is this: smaller numbers would turn denormal in products, which is slow
