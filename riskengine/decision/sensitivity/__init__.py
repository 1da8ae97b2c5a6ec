"""How far the risk depends on the inputs: the `tornado`, a `sweep`, the `drivers` and `bands`.

Their options are in `request`. `keys` names and changes one input of a case.
"""
