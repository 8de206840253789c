"""The main job, `ph.run`: all that is usually asked of one case, under one verdict.

`driver` makes the analyses that a case allows, `study` is their result, and `verdict` words it.
`required` judges the case's requirements.
"""
