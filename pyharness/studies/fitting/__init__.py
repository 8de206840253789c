"""Parameters from a recording, by least squares: `driver.fit`, and its result `result.Fit`.

`recording` and `comtrade_file` read a source, `channels` ties its columns to variables, and
`samples` puts them on the scenario's clock. `job` is one trial run in a worker, and `trials` sends
such runs together. `search` finds the best values, `uncertainty` their intervals, and `noise` and
`diagnosis` judge what is left over.
"""
