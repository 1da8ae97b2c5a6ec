"""What is done to a part in service.

pod.py           The probability that an inspection detects a crack.
inspection.py    Planned inspections, and the repairs that follow them.
history.py       One aircraft's past inspections, and what they found.
modification.py  A change to every part at a set time.
"""
