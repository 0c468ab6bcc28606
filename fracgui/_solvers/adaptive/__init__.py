"""The adaptive solver: Radau collocation with steps of varying size.

    polynomials   the nodes, and a step's own share of the fractional integral
    past          everything before the step, as running sums of exponentials
    collocation   solving one step, and estimating its error
    events        finding where a switch in the right sides changes
    form          a local term, a gain, and orders that vary
    jumps         the jumps that a local term makes, and where it is singular
    delays        reading delayed states, and the times at which they are not smooth
    history       filling the store of delayed states, and making room in it
    crossing      passing a time at which the right sides jump
    programs      the model's expressions as machine code
    stepping      the loop that chooses the steps
    run           setting all that up for a system

One kernel serves every system: a part that a system lacks is there, with `is_used` false.

High-order implicit steps for fractional equations are those of Brugnano, Gurioli and Iavernaro
(arXiv:2403.04916), and of Guglielmi and Hairer (arXiv:2506.04188).
"""
