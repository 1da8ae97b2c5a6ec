"""The fleet cumulative probability chart (Murtagh and Maxfield, DSTO-TR-2332, 2009).

Fleet A has had cracks, and fleet B is the one to be assessed. Time to cracking is lognormal with an
assumed scatter, and its line passes through one averaged point from fleet A. As in the report, a
standard deviation (SD) is of log10 hours. Section numbers in this package are the report's.
"""
