"""What has changed since an earlier study of the same fleet, and why.

| Module | Job |
| --- | --- |
| `comparison` | Sets the two results side by side, and adds what changed to the later one |
| `findings`, `inputs` | Say how an aircraft's findings differ, and which inputs do |
| `standing` | An aircraft's due time, rating and status, with nothing done |
| `causes` | Shares a move among flying, usage, findings and inputs, by solving after each |
| `actions` | Says whether each of the earlier study's actions is done |
"""
