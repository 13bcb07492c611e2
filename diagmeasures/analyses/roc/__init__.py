"""At what cut-off?"""
