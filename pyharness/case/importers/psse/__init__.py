"""Making a case from the files of PSS/E, without needing PSS/E itself.

`raw` reads the records of a load flow, and `dyr` the dynamic models. Both are in the format that
`fields` splits. `transformers` and `machines` add those elements, and `convert` all the rest.
"""
