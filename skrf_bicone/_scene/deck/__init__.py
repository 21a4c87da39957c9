"""A NEC deck as the parts of a scene. It lives here because a scene rebuilds itself when a symbol moves.

`cards` splits the text, and gives each field's value by `expressions`. `dialect` finds the segments that
they name. `geometry` follows the cards that make segments, `feeding` the sources and lines, `loading` the
loads, and `control` the ground and band. `joining` makes wires of the segments, and `model` puts it all
together.
"""
