"""The Monte Carlo solver. docs/theory/monte-carlo.md describes its method.

Each flight's risk is a mean over parts, which is estimated by importance sampling: rare, risky
parts are drawn far more often than they occur, and each is weighted by its true density over the
density that it was drawn from.

The modules, in the order in which a solve uses them:

    inputs     the case's random inputs
    tables     curves and distributions, as look-up tables
    packing    the case, as the arrays that the kernels take
    branches   the ranges of a distribution that must be sampled apart
    steering   past findings, made loose enough for maps that take each crack to grow alone
    maps       from the scores drawn to true ones: into a branch, or towards past findings
    map_rows   the tables that those maps are made of
    repairs    a rough first look at which repaired parts replace which
    strata     the groups that a flight's samples are divided into
    proposal   the density that one stratum is drawn from, and how it adapts
    steps      drawing one step of the clock of a crack that wanders
    paths      the whole path of that clock, and the weight of findings on it
    elements   the other elements of a fail-safe structure, which are pushed towards failure
    draws      drawing and weighing one batch of samples
    estimate   sampling one flight until its error is small enough
    preparation  all of the above that the flights of a case share
    combine    from the flights' means to the solver's totals, with their standard errors
    solver     the entry point
    widespread whole lives, for the time to widespread damage
    parts      what is believed of the part in service, and which parts carry the risk

Terms that they share:

    score      A random input, as the standard normal value with the same cumulative probability.
               A higher score always brings failure sooner.
    stop       A flight that is followed by an inspection or by the start of an epoch.
    group      The locations that have the same past findings. Each has a model of its own.
    cohort     The parts of one kind that are fitted at one stop.
    speed      The flights of the master curve that a crack covers in one real flight.
    lead       Of a part's cracks, the one with the highest score of initial size.
    lever      The one score of a sample that is drawn so as to put it near failure.
    anchor     The lever's score at which the sample fails on exactly the flight in question.
    census     An estimate of how many parts are in service and how many are found, not of risk.
    population The parts that a method counts: see solver/totals.py.
"""
