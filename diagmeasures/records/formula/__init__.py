"""Turn a formula's text into checked terms, without ever executing it.

`parsing.py` is the way in. `masking.py` hides names and strings, `syntax.py` builds a tree, and
`conditions.py` and `quantities.py` turn that into the nodes of `terms.py`. `writing.py` spells
names and constants.
"""
