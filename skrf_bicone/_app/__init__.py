"""The browser page, on Bokeh. It holds no physics: every number comes from the layers below.

All that the user sets for the model is one `setting`, with a history. Every result is made and dropped by the
one rule in `watch`. `server` serves the `page`, which joins the `scene_panel` (with its `controls`, and the
`builder` that makes `edits`), the drawings (`section`, `solid`), the `sweep_panel`, the `model_panel` (with
`match` and `fields`) and the `jobs`. `files` takes uploads, and `downloads` makes files.
"""
