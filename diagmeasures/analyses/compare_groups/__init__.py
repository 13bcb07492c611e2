"""In whom does it work?"""
