"""The page's jobs beyond building a scene. Each is a `job.Job`, with a form, plots, and an `Answer`.

`soil` calibrates a probe. `fitting` fits one sweep with the options of `care`, and `campaign` several
together. `afterward` diagnoses either fit or draws its profile. `season` fits many sweeps in turn, `design`
optimises a match, and `gateway` gives a link's range.
"""
