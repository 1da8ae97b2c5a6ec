"""The quadrature's passes for a crack that wanders. docs/theory/wander.md has the method.

Without wander, flying only shifts the parts' ages. With it, flying also spreads them, so they are
carried on a lattice. The result is the same `Panels`, which the same `ExactCurve` reads.

    members    nodes of the lasting factors, of toughness and of how hard a part is to see
    curves     a kind of part's size and hazard against its age
    problem    the events, the kinds of part and the lattice that all passes share
    lattice    the nodes of position, and the clock's steps between them
    tables     a kind of part's risk, survival, new sizes and inspections, on the lattice
    arrivals   new parts, and those that a modification leaves in place
    early      parts that start where the hazard already matters
    flying     one pass from event to event
    reading    the risk on the flights between two events
    passes     panels of flights, refined until two passes agree
    solver     one plan's risk curve, interval by interval
    beliefs    what the findings say of the crack

Terms that they share:

    position   A crack's place on its curve: minus the steady flights left to the critical size.
    member     One combination of the nodes of stress, usage, growth and latent detectability.
    speed      The flights of the master curve that a member covers in one steady flight.
"""
