"""How does a measure's inference really behave?"""
