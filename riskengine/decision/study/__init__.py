"""A fleet's findings and its options, turned into due dates, a comparison and a list of actions.

| Step | Modules |
| --- | --- |
| What a study is | `inputs`, `fleet`, `options`; and `request`, for what a front end may change |
| Before solving | `checks`, `refit` |
| Solving | `run` sends a `job` for each aircraft to the workers, and `evaluation/` solves it |
| Sharing out a campaign's turns | `capacity` |
| The result | `results` comes back from a worker, `dataset` gathers it, `tables` reads that |
| Times in equivalent hours | `usage` |
| What changed since an earlier result | `changes/` |
"""
